// What sets a group apart from the others, and what ties it to them.

function addTraits(holder, { traits }) {
  const panel = addPanel(holder, "traits", "What sets it apart");
  addTable(panel, [
    { title: "Value", key: ({ attribute, value }) => `${attribute}: ${value}` },
    numberColumn("Members", (trait) => trait.count, whole),
    numberColumn("Share", (trait) => trait.share, percent),
    numberColumn("Lift", (trait) => trait.lift, (lift) => decimal(lift, 1)),
    numberColumn("p", (trait) => trait.p_value, (p) => (p ? p.toExponential(0) : "0"), true),
  ], traits);
  addNote(panel, "The lift is how many times as common the value is here as in the whole graph.");
}

function addNeighbours(holder, result, group) {
  const neighbours = result.neighboursOf(group);
  const panel = addPanel(holder, "neighbours", "Heaviest neighbours");
  if (!group.listed) return addCommand(panel, "The page has no room for them. They are in:", neighboursCommand(result, group));
  if (!neighbours.length) return addNote(panel, group.level === 1 ? "No edge leaves it." : "No edge leads to another part that is listed.");
  const [first, second] = result.isDirected ? ["To it", "From it"] : result.isSigned ? ["Positive", "Negative"] : ["Weight"];
  addTable(panel, [
    { title: capitalized(nounOf(result, group.level)), fill: (cell, row) => addLink(cell, placeOfGroup(row.group), shortNameOf(row.group)) },
    numberColumn("Vertices", (row) => row.group.size, whole, true),
    numberColumn(first, (row) => row.weight),
    second && numberColumn(second, (row) => row.rest),
  ], neighbours);
  if (group.level > 1) addNote(panel, "These are among the parts of the same parent.");
  if (neighbours.length < group.adjacent) {
    addCommand(panel, `These are ${neighbours.length} of ${whole(group.adjacent)}. For all:`, neighboursCommand(result, group));
  }
}

function addBridges(holder, result, group) {
  const bridges = (result.inside[group.id]?.bridges ?? []).filter(([vertex]) => result.has(vertex));
  if (!bridges.length) return;
  const panel = addPanel(holder, "bridges", "Bridges");
  addTable(panel, [
    { title: "Vertex", fill: (cell, [vertex]) => addLink(cell, result.placeOfVertex(vertex), result.titleOf(vertex)) },
    numberColumn("Outside", ([, outside]) => outside),
    { title: "Most to", fill: (cell, [, , towards]) => addLink(cell, { community: towards }, captionOf(result.group(towards)), { class: "unbroken" }) },
  ], bridges);
  addNote(panel, `These members have the most weight outside it${result.isSigned ? ", of either sign" : ""}.`);
}
