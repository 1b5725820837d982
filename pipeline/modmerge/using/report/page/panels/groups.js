// The communities of a result, or the parts of one, as a graph and as a table.

const LINKS_EACH = 4;
const FIRST_GROUPS = 30;

function addGroupGraph(holder, result, parent = null) {
  const level = (parent?.level ?? 0) + 1;
  const total = parent ? parent.parts : result.summary.communities;
  const panel = addPanel(holder, "graph", `Graph of ${parent ? "its parts" : result.summary.drilled ? "the parts" : "communities"}`);
  const groups = result.partsOf(parent).slice(0, result.summary.drawn);
  const canvas = addCanvas(panel, "The largest, and the weight between them", groups.length > 6 ? 500 : 340);
  const ids = new Set(groups.map((group) => group.id));
  const all = result.levels[level - 1].links.filter(([one, other]) => ids.has(one) && ids.has(other));
  const links = heaviestOfEach(all, groups);

  // Together the circles cover a fixed share of the stage, unless that would make the largest too large.
  const area = (0.13 * canvas.width * canvas.height) / Math.PI / sum(groups.map((group) => group.size));
  const scale = Math.min(Math.sqrt(area), 70 / Math.sqrt(groups[0].size));
  const nodes = groups.map((group) => circleOf(result, group, Math.max(3, scale * Math.sqrt(group.size))));
  drawNetwork(canvas, nodes, linesOfLinks(result, links), { gap: 30 });

  addLegend(panel, [...(parent ? [] : colourLegend(result)), ...signLegend(result)]);
  const share = sum(groups.map((group) => group.size)) / (parent?.size ?? result.summary.vertices);
  addNote(panel,
    "Area shows size, and the width of a line the weight between.",
    groups.length < total && `These are the ${groups.length} largest of ${whole(total)}, with ${percent(share)} of the vertices.`,
    (links.length < all.length || parent) && `Each has its ${LINKS_EACH} heaviest lines.`,
    "Each circle opens.");
}

function signLegend(result) {
  return result.isSigned ? [{ name: "positive", kind: "stroke" }, { name: "negative", kind: "stroke negative" }] : [];
}

function heaviestOfEach(links, groups) {
  const heft = ([, , weight, rest]) => Math.abs(weight) + Math.abs(rest);
  const sorted = [...links].sort((a, b) => heft(b) - heft(a));
  return [...new Set(groups.flatMap(({ id }) => sorted.filter(([one, other]) => one === id || other === id).slice(0, LINKS_EACH)))];
}

// A link has a line for each direction, or for each sign.
function linesOfLinks(result, links) {
  const halves = links.flatMap(([one, other, weight, rest]) => [[one, other, weight], [other, one, rest]]).filter(([, , weight]) => weight);
  const strength = rootScale([0, greatest(halves.map(([, , weight]) => Math.abs(weight)))], [0, 1]);
  return halves.map(([source, target, weight]) => ({
    source, target, weight: Math.abs(weight), negative: weight < 0, arrow: result.isDirected,
    width: 0.5 + 7 * strength(Math.abs(weight)), opacity: 0.35 + 0.4 * strength(Math.abs(weight)),
    title: `${source} ${result.isDirected ? "to" : "and"} ${target}: weight ${amount(weight)}`,
  }));
}

function circleOf(result, group, r) {
  const draw = (layer) => {
    const link = addLink(layer, placeOfGroup(group), "", { class: "node", "aria-label": fullNameOf(result, group) });
    drawPie(link, sharesOf(result, group), r);
    add(link, "circle", { class: "target", r: Math.max(r, 14) });
    add(link, "title", {}, tooltipOf(result, fullNameOf(result, group), group));
    return link;
  };
  return { id: group.id, r, text: captionOf(group), inner: r >= 9 && String(group.id), draw };
}

function addGroupTable(holder, result, parent = null) {
  const { summary } = result;
  const [groups, level] = [result.partsOf(parent), (parent?.level ?? 0) + 1];
  const total = parent ? parent.parts : summary.communities;
  const noun = capitalized(nounOf(result, level));
  const panel = addPanel(holder, "table", noun === "Part" ? "Parts" : "Communities", !parent);
  const isNamed = groups.some((group) => group.pin || group.traits);
  const figure = (title, name, text) => !parent && groups[0][name] != null && numberColumn(title, (group) => group[name], text, true);
  addTable(panel, [
    { title: noun, key: (group) => group.id, fill: (cell, group) => addLink(cell, placeOfGroup(group), shortNameOf(group)) },
    isNamed && { title: "Leader", key: (group) => group.leader, minor: true },
    numberColumn("Vertices", (group) => group.size, whole),
    result.hasSides && numberColumn("Left", (group) => group.on_left, whole),
    result.hasSides && numberColumn("Right", (group) => group.size - group.on_left, whole),
    result.labels && { title: "Make-up", minor: true, fill: (cell, group) => fillMakeUp(cell, result, group) },
    "stability" in groups[0] && numberColumn("Stability", (group) => group.stability, (share) => decimal(share, 2)),
    figure("Density", "density", roughly),
    figure("Conductance", "conductance", (share) => decimal(share, 3)),
    figure(`Term of ${summary.score}`, "q", (q) => decimal(q, 4)),
  ], groups, { sortedBy: "sort", first: FIRST_GROUPS });
  if (groups.length < total) {
    addCommand(panel, `The page lists ${whole(groups.length)} of the ${whole(total)}. For all:`, parent ? partsCommand(result, parent) : sqlCommand(result, "FROM communities"));
  }
}

function partsCommand(result, { id, level }) {
  return sqlCommand(result, `SELECT community, count(*) AS size FROM levels WHERE level = ${level + 1} AND parent = ${id} GROUP BY 1`);
}

function fillMakeUp(cell, result, group) {
  const shares = sharesOf(result, group);
  const text = shares.map(({ name, size }) => `${name}: ${whole(size)}`).join(", ");
  const bar = add(cell, "div", { class: "bar", role: "img", "aria-label": text, title: text });
  for (const { size, colour } of shares) Object.assign(add(bar, "i").style, { flex: size, background: colour });
}
