// The place of one community or part. Every panel here is about that same group.

function drawGroup(main, result, group, soughtId) {
  const head = addHeading(main, fullNameOf(result, group));
  if (group.change && result.changes) addOwnChange(head, result, group);
  if (group.gone) return;
  if (group.leader) {
    const role = group.level === 1 ? "Its leader, with the most weight inside it," : "Its best-connected member";
    add(add(head, "p", {}, `${role} is `), "strong", { id: "leader" }, group.leader);
  }
  addTerms(head, "figures", groupFigures(result, group));
  if (group.stability < result.summary.stable_from) {
    addNote(head, "It is not stable: searches that lacked a tenth of the edges often drew it otherwise.");
  }
  if (!group.listed) {
    addCommand(head, "The page has no room for its other figures. They are in:", sqlCommand(result, `FROM communities WHERE community = ${group.id}`));
  }

  const members = result.membersOf(group);
  const sought = members.find((vertex) => result.index.id[vertex] === soughtId) ?? null;
  if (sought !== null) addSought(main, result, sought);
  const [left, right] = addColumns(main);
  if (members.length) addPicture(left, result, group, members, sought);
  addMembers(left, result, group, members, sought);
  if (group.traits) addTraits(right, group);
  addNeighbours(right, result, group);
  if (group.level === 1) addBridges(right, result, group);
  addParts(main, result, group);
}

function groupFigures(result, group) {
  const figure = (title, name, text = amount) => group[name] != null && [title, text(group[name])];
  const hasSides = result.hasSides && group.listed;
  const around = group.level === 1 ? result.summary.vertices : result.group(group.parent, group.level - 1).size;
  return [
    ["Vertices", whole(group.size)],
    hasSides && ["Left", whole(group.on_left)],
    hasSides && ["Right", whole(group.size - group.on_left)],
    [group.level === 1 ? "Of the graph" : "Of its parent", percent(group.size / around)],
    figure("Stability", "stability", (share) => decimal(share, 2)),
    figure("Weight inside", "internal_weight"),
    figure("Degree", "degree"),
    figure("Out", "out_degree"),
    figure("In", "in_degree"),
    figure("Positive", "positive_degree"),
    figure("Negative", "negative_degree", (weight) => amount(-weight)),
    group.mass !== group.size && figure("Mass", "mass"),
    figure("Density", "density", roughly),
    figure("Conductance", "conductance", (share) => decimal(share, 3)),
    figure(`Term of ${result.summary.score}`, "q", (q) => decimal(q, 4)),
  ];
}

function addParts(main, result, group) {
  if (result.partsOf(group).length) {
    const [left, right] = addColumns(main);
    addGroupGraph(left, result, group);
    addGroupTable(right, result, group);
    return;
  }
  const hasLevel = group.level < result.summary.depth;
  if (group.size < 4 || (!hasLevel && (group.level > 1 || result.summary.objective === "cpm"))) return;
  const panel = addPanel(main, "parts", "Parts", true);
  if (!hasLevel) addCommand(panel, `Run with ${option("depth", 2)} to see the parts of each here, or divide this one alone:`, drillCommand(result, group));
  else if (group.parts === 1) addNote(panel, "The next level leaves it whole.");
  else addCommand(panel, `The page has no room for its ${group.parts ? whole(group.parts) + " " : ""}parts. They are in:`, partsCommand(result, group));
}

// For an address that was typed, or a number that was sought.
function drawUnknownGroup(main, result, { id, level }) {
  const head = addHeading(main, numberOf(result, { id, level }));
  const { communities: all, has_lasting_ids } = result.summary;
  if (level === 1 && !has_lasting_ids && id >= all) add(head, "p", {}, `There is none: this result has ${countOf(result, all)}, numbered from 0.`);
  else addCommand(head, "The page has no room for it. Any members that it has are in:", membersCommand(result, { id, level }));
}
