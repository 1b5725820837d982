// One community's best-connected vertices, the strongest edges between them, and its bridges.

const MOST_CAPTIONS = 40;

function drawInside(community, { sought = null, scroll = true } = {}) {
  const node = listed(community);
  const { vertices = [], edges = [], bridges = [] } = data.inside[community] ?? {};
  find("#inside").hidden = false;
  find("#inside h2").textContent = `Inside ${communityName(community)}`;

  const full = stageOf("#inside", 860, 560);
  const [width, height] = [full.width, vertices.length > 30 ? full.height : 340];
  const radius = rootScale([0, greatest(vertices.map(([, degree]) => degree)) || 1], [2, width < 520 ? 8 : 12]);
  const nodes = vertices.map(([id, degree]) => ({ id, degree, r: radius(degree) }));
  const links = edges.map(([source, target, weight]) => ({ source, target, weight }));
  const places = layOut(nodes, links, { width, height: height - 16, gap: nodes.length > 30 ? 7 : 24 });
  const stage = canvas("#inside", width, height);
  const strength = rootScale([0, greatest(links.map((link) => link.weight))], [0.2, 1.2]);
  for (const { source, target, weight } of links) {
    const [a, b] = [places.get(source), places.get(target)];
    add(stage, "line", { class: "link", x1: a.x, y1: a.y, x2: b.x, y2: b.y, "stroke-width": strength(weight), opacity: 0.4 });
  }
  for (const { id, degree, r } of nodes) {
    const kinds = ["vertex", bridges.some(([place]) => place === id) && "bridge", id === sought && "sought"];
    const { x, y } = places.get(id);
    const circle = add(stage, "circle", { class: kinds.filter(Boolean).join(" "), cx: x, cy: y, r });
    add(circle, "title", {}, `${vertexName(id)}: degree ${amount(degree)}`);
  }
  const named = [...nodes].sort((a, b) => (b.id === sought) - (a.id === sought)).slice(0, MOST_CAPTIONS);
  addCaptions(stage, named.map(({ id, r }) => (
    { text: shortened(data.index.title[id] ?? data.index.id[id], 22), x: places.get(id).x, y: places.get(id).y + r + 9 }
  )), width);
  makeZoomable("#inside");
  listBridges(bridges);

  note("#inside",
    nodes.length < node.size
      ? `These are the ${whole(nodes.length)} best connected of its ${whole(node.size)} vertices, with ${whole(links.length)} of the strongest edges between them.`
      : `All ${count(node.size, "vertex", "vertices")}, with the ${count(links.length, "strongest edge")}.`,
    bridges.length ? "Bridges, in orange, have the most weight to other communities." : "No edge leaves it.",
    sought !== null && !places.has(sought) && `${vertexName(sought)} is not among those drawn.`);
  if (scroll) find("#inside").scrollIntoView({ block: "nearest" });
}

function listBridges(bridges) {
  const list = emptied("#inside ul");
  for (const [place, outside, towards] of bridges) {
    const item = add(list, "li");
    add(item, "strong", {}, shortened(vertexName(place), limits.name));
    item.append(`: weight ${amount(outside)} outside, most to `);
    addButton(item, `community ${towards}`, Boolean(listed(towards)), () => drawInside(towards));
  }
}
