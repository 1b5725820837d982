const STAGE = { width: 700, height: 500, margin: 8 };
const LINKS_EACH = 4;

function drawGraph(view, show) {
  const nodes = view.nodes.slice(0, limits.drawn).map((node) => ({ ...node }));
  const ids = new Set(nodes.map((node) => node.id));
  const all = view.links.filter(([a, b]) => ids.has(a) && ids.has(b))
    .map(([source, target, weight]) => ({ source, target, weight }));
  const links = heaviest(all, nodes);
  layOut(nodes, links);

  const svg = canvas("#graph", STAGE.width, STAGE.height);
  const strength = d3.scaleSqrt([0, d3.max(links, (link) => link.weight)], [0, 1]);
  svg.append("g").selectAll("line").data(links).join("line").attr("class", "link")
    .attr("x1", (link) => link.source.x).attr("y1", (link) => link.source.y)
    .attr("x2", (link) => link.target.x).attr("y2", (link) => link.target.y)
    .attr("stroke-width", (link) => 0.4 + 8 * strength(link.weight))
    .attr("stroke-opacity", (link) => 0.25 + 0.4 * strength(link.weight))
    .append("title").text((link) => `${link.source.id} to ${link.target.id}: weight ${whole(link.weight)}`);

  const groups = svg.append("g").selectAll("g").data(nodes).join("g").attr("class", "node")
    .attr("transform", (node) => `translate(${node.x},${node.y})`);
  drawPies(groups, (node) => node.r);
  groups.append("circle").attr("r", (node) => node.r);
  groups.append("text").attr("y", (node) => (node.r < (labels ? 24 : 12) ? node.r + 7 : 0)).text((node) => node.id);
  groups.append("title").text((node) => tooltip(nameAt(view.path.length, node), node));
  const openable = groups.filter((node) => opens(view, node)).classed("opens", true)
    .attr("tabindex", 0).attr("role", "button")
    .on("click", (event, node) => show([...view.path, node]))
    .on("keydown", (event, node) => event.key === "Enter" && show([...view.path, node]));

  const crumbs = ["Whole graph", ...view.path.map((node, depth) => nameAt(depth, node))];
  d3.select("nav").selectAll("span").data(crumbs).join("span").text("")
    .append("button").text((crumb) => crumb).property("disabled", (crumb) => crumb === crumbs.at(-1))
    .on("click", (event, crumb) => show(view.path.slice(0, crumbs.indexOf(crumb))));
  const share = d3.sum(nodes, (node) => node.size) / (view.parent?.size ?? summary.vertices);
  note("#graph",
    "Area shows size, and line width the weight between.",
    nodes.length < view.total && `These are the ${nodes.length} largest of ${whole(view.total)}, with ${percent(share)} of the vertices.`,
    links.length < all.length && `Only the ${LINKS_EACH} heaviest links of each are drawn.`,
    !openable.empty() && "Click a circle to open its parts.",
    summary.depth === 1 && "Run with --depth 2 to open a community into its parts.",
    summary.depth > view.path.length + 1 && !nodes.every((node) => opens(view, node)) &&
      "A circle that does not open has one part, or its parts were left out.",
    summary.depth > limits.levels && `Levels past ${limits.levels} are left out.`);
}

function heaviest(links, nodes) {
  const sorted = d3.sort(links, (link) => -link.weight);
  const own = ({ id }) => sorted.filter((link) => link.source === id || link.target === id).slice(0, LINKS_EACH);
  return [...new Set(nodes.flatMap(own))];
}

// D3's simulation is seeded, so the same result gives the same picture.
function layOut(nodes, links) {
  const { width, height, margin } = STAGE;
  const area = (0.17 * width * height) / Math.PI / d3.sum(nodes, (node) => node.size);
  const scale = Math.min(Math.sqrt(area), 85 / Math.sqrt(nodes[0].size));
  for (const node of nodes) node.r = Math.max(3, scale * Math.sqrt(node.size));
  const most = d3.max(links, (link) => link.weight);
  const linked = new Set(links.flatMap((link) => [link.source, link.target]));
  const pull = (strength) => (node) => (linked.has(node.id) ? strength : 4 * strength);
  const simulation = d3.forceSimulation(nodes).stop()
    .force("link", d3.forceLink(links).id((node) => node.id)
      .distance((link) => link.source.r + link.target.r + 60 + 240 / nodes.length)
      .strength((link) => 0.03 + 0.4 * Math.sqrt(link.weight / most)))
    .force("apart", d3.forceManyBody().strength(-620))
    .force("collide", d3.forceCollide((node) => node.r + 14).iterations(3))
    .force("x", d3.forceX().strength(pull(0.05)))
    .force("y", d3.forceY().strength(pull(0.14)))
    .force("centre", d3.forceCenter());
  for (let tick = 0; tick < 300; tick++) {
    simulation.tick();
    for (const node of nodes) {
      node.x = clamp(node.x, width / 2 - margin - node.r);
      node.y = clamp(node.y, height / 2 - 2 * margin - node.r);
    }
  }
  for (const node of nodes) [node.x, node.y] = [node.x + width / 2, node.y + height / 2];
}

function clamp(value, reach) {
  return Math.max(-reach, Math.min(reach, value));
}
