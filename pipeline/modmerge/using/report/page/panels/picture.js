// A group's best-connected vertices, and a sample of the edges between them. The vertex that is sought is always among them.

// Of a community that has no picture, so many members are shown as dots.
const MOST_DOTS = 100;

function addPicture(holder, result, group, members, sought) {
  const inside = result.inside[result.pathTo(group)[0].id];
  const isHere = (vertex) => result.has(vertex) && result.isMember(vertex, group);
  const chosen = inside?.vertices.filter(isHere) ?? [];
  const drawn = new Set([...(sought === null ? [] : [sought]), ...(chosen.length ? chosen : members.slice(0, MOST_DOTS))]);
  const tie = chosen.includes(sought) ? [] : result.ties.filter(([one, other]) => one === sought || other === sought);
  const edges = [...(inside?.edges ?? []), ...tie].filter(([one, other]) => drawn.has(one) && drawn.has(other));
  const bridges = new Set(group.level === 1 ? inside?.bridges?.map(([vertex]) => vertex) : []);

  const panel = addPanel(holder, "picture", "Inside it");
  const canvas = addCanvas(panel, "Its best-connected vertices", drawn.size > 30 ? 540 : 340);
  const radius = rootScale([0, greatest([...drawn].map((vertex) => result.strengthOf(vertex))) || 1], [2, canvas.width < 520 ? 8 : 11]);
  const nodes = [...drawn].map((vertex) => dotOf(result, vertex, radius(result.strengthOf(vertex)), bridges.has(vertex), vertex === sought));
  const strength = rootScale([0, greatest(edges.map(([, , weight]) => Math.abs(weight)))], [0.3, 1.2]);
  const lines = edges.map(([source, target, weight]) => ({
    source, target, weight: Math.abs(weight), negative: weight < 0, arrow: result.isDirected,
    width: strength(Math.abs(weight)), opacity: weight < 0 ? 0.8 : 0.45,
  }));
  drawNetwork(canvas, nodes, lines, { gap: nodes.length > 30 ? 7 : 26, sought });

  const hasAny = (test) => [...drawn].some(test);
  const colours = group.listed ? colourLegend(result, group) : colourLegend(result).map((entry) => ({ ...entry, name: entry.name.replace(/ \([\d,]+\)$/, "") }));
  addLegend(panel, [
    ...colours.map((entry) => ({ ...entry, kind: !result.labels && entry.colour === SIDES[0].colour && "square" })),
    result.labels && result.hasSides && { name: "left side", kind: "square", colour: OTHER.colour },
    ...signLegend(result),
    hasAny((vertex) => bridges.has(vertex)) && { name: "bridge", kind: "bridge" },
    hasAny((vertex) => result.index.is_pinned?.[vertex]) && { name: "pinned", kind: "pinned" },
    sought !== null && { name: "sought", kind: "sought" },
  ]);
  const isAdrift = sought !== null && inside && group.size > 1 && !edges.some(([one, other]) => one === sought || other === sought);
  addNote(panel,
    drawn.size < group.size ? `These are ${whole(drawn.size)} of its ${vertices(group.size)}, chiefly the best connected.` : `All of its ${vertices(group.size)}.`,
    edgesSentence(result, group, inside, edges),
    isAdrift && `No edge of ${result.titleOf(sought)} is among them.`,
    nodes.length > 30 && "Zoom in for more names.");
}

function edgesSentence(result, group, inside, edges) {
  if (!inside) return "The page has no room for its edges.";
  if (group.level > 1) return `The ${count(edges.length, "edge")} are those that the picture of its community has.`;
  const all = inside.edges_in_all ?? 0;
  if (edges.length === all) return all ? `All of the ${count(all, "edge")} between them.` : "No edge joins two of them.";
  const areEqual = new Set(edges.map(([, , weight]) => Math.abs(weight))).size === 1;
  return `${whole(edges.length)} of ${count(all, "edge")}: one for each vertex, and then ${areEqual ? "a fair sample" : "the heaviest"} of those between these vertices.`;
}

// The list of members has the same links, so the keyboard passes over these.
function dotOf(result, vertex, r, isBridge, isSought) {
  const draw = (layer) => {
    const kind = classes("vertex", isBridge && "bridge", isSought && "sought");
    const link = addLink(layer, result.placeOfVertex(vertex), "", { class: kind, tabindex: -1, "aria-label": vertexName(result, vertex) });
    const [tag, size] = result.isOnLeft(vertex) ? ["rect", { x: -0.8 * r, y: -0.8 * r, width: 1.6 * r, height: 1.6 * r }] : ["circle", { r }];
    add(link, tag, { class: "shape", ...size }).style.fill = colourOf(result, vertex);
    if (result.index.is_pinned?.[vertex]) add(link, "circle", { class: "pin", r: r + 2.5 });
    if (isSought) add(link, "circle", { class: "halo", r: r + 4 });
    add(link, "title", {}, `${vertexName(result, vertex)}: degree ${amount(result.index.degree[vertex])}`);
    return link;
  };
  return { id: vertex, r: isSought ? r + 5 : r, text: shortened(ownId(result, result.titleOf(vertex)), 22), draw };
}
