// The page's data, and what every section reads from it.

const data = JSON.parse(document.getElementById("data").textContent);
const { summary, labels, limits } = data;
const PALETTE = [
  "#4e79a7", "#f28e2b", "#59a14f", "#e15759", "#76b7b2", "#edc948",
  "#b07aa1", "#ff9da7", "#9c755f", "#2b3f6b", "#a0cbe8", "#b5d96b",
];
const OTHER = { name: "other labels", colour: "#98a1ab" };
const UNLABELLED = { name: "no label", colour: "#dfe3e8" };

// A node's make-up as coloured shares that add up to its size.
function shares(node) {
  if (!labels) return [{ colour: "#7fa3d1", size: node.size }];
  const known = (node.mix ?? []).map(([rank, size]) =>
    rank < labels.top.length ? { name: labels.top[rank].name, colour: PALETTE[rank], size } : { ...OTHER, size });
  const rest = node.size - sum(known.map((share) => share.size));
  return rest ? [...known, { ...UNLABELLED, size: rest }] : known;
}

function tooltip(title, node) {
  const lines = labels ? shares(node).map((share) => `${share.name}: ${whole(share.size)}`) : [];
  if (node.members) lines.push(`Best connected: ${node.members.join(", ")}`);
  return [`${title}: ${count(node.size, "vertex", "vertices")}`, ...lines].join("\n");
}

// `path` holds the communities that were opened, from the top. The view is what lies inside the last.
function viewOf(path) {
  const level = data.levels[path.length] ?? { nodes: [], links: [] };
  const parent = path.at(-1);
  const nodes = parent ? level.nodes.filter((node) => node.parent === parent.id) : level.nodes;
  return { path, parent, nodes, links: level.links, total: parent ? nodes[0].siblings : summary.communities };
}

function opens(view, node) {
  return data.levels[view.path.length + 1]?.nodes.some((part) => part.parent === node.id) ?? false;
}

function nameAt(depth, node) {
  return `${depth ? "Part" : "Community"} ${node.id}`;
}

function shortened(text, most) {
  return [...text].length > most ? [...text].slice(0, most - 1).join("") + "…" : text;
}

// A community is named after its best-connected members.
function titleOf(node) {
  return node.members.slice(0, 2).join(", ");
}

function listed(community) {
  return data.levels[0].nodes.find((node) => node.id === community);
}

function communityName(community) {
  return `community ${community}` + (listed(community) ? ` (around ${titleOf(listed(community))})` : "");
}

function vertexName(place) {
  const [id, title] = [data.index.id[place], data.index.title[place]];
  return title && title !== id ? `${title} (${id})` : id;
}

// On a narrow screen a picture gets fewer units across, so that its text stays legible.
function stageOf(section, width, height) {
  const room = find(`${section} svg`).clientWidth;
  return room < 520 ? { width: Math.max(room, 300), height: 480 } : { width, height };
}

// Writes names under circles, in the order given, and leaves out those that would cover an earlier one.
function addCaptions(stage, captions, width) {
  const taken = [];
  for (const { text, x, y } of captions) {
    const half = 2.9 * [...text].length;
    const middle = clamp(x, half, width - half);
    if (taken.some((other) => Math.abs(other.middle - middle) < other.half + half && Math.abs(other.y - y) < 11)) continue;
    taken.push({ middle, half, y });
    add(stage, "text", { class: "caption", x: middle, y }, text);
  }
}
