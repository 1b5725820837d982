const STAGE = { side: 8, top: 22 };
const LINKS_EACH = 4;

function drawGraph(view, show) {
  const { width, height, side, top } = { ...STAGE, ...stageOf("#graph", 700, 500) };
  const nodes = withRadii(view.nodes.slice(0, limits.drawn), width * height);
  const ids = new Set(nodes.map((node) => node.id));
  const all = view.links.filter(([a, b]) => ids.has(a) && ids.has(b))
    .map(([source, target, weight]) => ({ source, target, weight }));
  const links = heaviest(all, nodes);
  const places = layOut(nodes, links, { width: width - 2 * side, height: height - 2 * top, gap: 28 });

  const stage = add(canvas("#graph", width, height), "g", { transform: `translate(${side},${top})` });
  drawLinks(stage, links, places);
  for (const node of nodes) {
    const group = drawNode(stage, node, places.get(node.id), nameAt(view.path.length, node));
    if (view.parent && !opens(view, node)) continue;
    group.classList.add("opens");
    makePressable(group, () => choose(view, node, show));
  }
  addCaptions(stage, nodes.map((node) => {
    const { x, y } = places.get(node.id);
    return { text: shortened(node.members[0].replace(/^\d+$/, "around $&"), 20), x, y: y + node.r + (isLabelledBelow(node) ? 21 : 10) };
  }), width - 2 * side);
  makeZoomable("#graph");
  drawCrumbs(view.path, show);

  const share = sum(nodes.map((node) => node.size)) / (view.parent?.size ?? summary.vertices);
  note("#graph",
    "Area shows size, and line width the weight between.",
    summary.graph.directed && "A line stands for both directions.",
    summary.has_negative && "Only positive weights are drawn.",
    nodes.length < view.total && `These are the ${nodes.length} largest of ${whole(view.total)}, with ${percent(share)} of the vertices.`,
    links.length < all.length && `Only the ${LINKS_EACH} heaviest links of each are drawn.`,
    !view.parent && "Click a circle to see its vertices.",
    nodes.some((node) => opens(view, node)) && "A click opens its parts.",
    summary.depth === 1 && summary.objective !== "cpm" && "Run with --depth 2 to open a community into its parts.",
    summary.depth > view.path.length + 1 && !nodes.every((node) => opens(view, node)) &&
      "A circle that does not open has one part, or its parts were left out.",
    summary.depth > limits.levels && `Levels past ${limits.levels} are left out.`);
}

function heaviest(links, nodes) {
  const sorted = [...links].sort((a, b) => b.weight - a.weight);
  const own = ({ id }) => sorted.filter((link) => link.source === id || link.target === id).slice(0, LINKS_EACH);
  return [...new Set(nodes.flatMap(own))];
}

// Together the circles cover a fixed share of the stage, unless that would make the largest too large.
function withRadii(nodes, room) {
  const area = (0.15 * room) / Math.PI / sum(nodes.map((node) => node.size));
  const scale = Math.min(Math.sqrt(area), 85 / Math.sqrt(nodes[0]?.size ?? 1));
  return nodes.map((node) => ({ ...node, r: Math.max(3, scale * Math.sqrt(node.size)) }));
}

function drawLinks(stage, links, places) {
  const strength = rootScale([0, greatest(links.map((link) => link.weight))], [0, 1]);
  for (const { source, target, weight } of links) {
    const [a, b] = [places.get(source), places.get(target)];
    const line = add(stage, "line", {
      class: "link", x1: a.x, y1: a.y, x2: b.x, y2: b.y,
      "stroke-width": 0.4 + 8 * strength(weight),
      "stroke-opacity": 0.25 + 0.4 * strength(weight),
    });
    add(line, "title", {}, `${source} to ${target}: weight ${amount(weight)}`);
  }
}

function drawNode(stage, node, { x, y }, name) {
  const group = add(stage, "g", { class: "node", transform: `translate(${x},${y})` });
  drawPie(group, shares(node), node.r);
  add(group, "circle", { r: node.r });
  add(group, "text", { y: isLabelledBelow(node) ? node.r + 7 : 0 }, node.id);
  add(group, "title", {}, tooltip(name, node));
  return group;
}

function isLabelledBelow(node) {
  return node.r < (labels ? 24 : 12);
}

function choose(view, node, show) {
  if (opens(view, node)) show([...view.path, node]);
  if (!view.parent) drawInside(node.id, { scroll: !opens(view, node) });
}

function drawCrumbs(path, show) {
  const nav = emptied("nav");
  ["Whole graph", ...path.map((node, depth) => nameAt(depth, node))].forEach((name, depth) =>
    addButton(add(nav, "span"), name, depth < path.length, () => show(path.slice(0, depth))));
}
