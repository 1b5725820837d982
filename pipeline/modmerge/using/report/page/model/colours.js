// A colour means one thing on the whole page: a known label if there are any, or else a side.

const PALETTE = [
  "#4e79a7", "#f28e2b", "#59a14f", "#e15759", "#76b7b2", "#edc948",
  "#b07aa1", "#ff9da7", "#9c755f", "#6f5bd0", "#a0cbe8", "#b5d96b",
];
const PLAIN = "var(--plain)";
const OTHER = { name: "other labels", colour: "var(--other)" };
const UNLABELLED = { name: "no label", colour: "var(--none)" };
const SIDES = [{ name: "left", colour: PALETTE[1] }, { name: "right", colour: PALETTE[0] }];

function labelAt({ labels }, rank) {
  if (rank < 0) return UNLABELLED;
  return rank < labels.top.length ? { name: labels.top[rank].name, colour: PALETTE[rank] } : OTHER;
}

function colourOf(result, vertex) {
  if (result.labels) return labelAt(result, result.index.known[vertex]).colour;
  return result.hasSides ? SIDES[result.isOnLeft(vertex) ? 0 : 1].colour : PLAIN;
}

// A group's make-up, as `{ name, colour, size }` that add up to its size. One without a name is all of it.
function sharesOf(result, { size, mix = [], on_left }) {
  let shares = [{ colour: PLAIN, size }];
  if (result.labels) {
    shares = mix.map(([rank, own]) => ({ ...labelAt(result, rank), size: own }));
    shares.push({ ...UNLABELLED, size: size - sum(mix.map(([, own]) => own)) });
  } else if (result.hasSides) {
    shares = [{ ...SIDES[0], size: on_left }, { ...SIDES[1], size: size - on_left }];
  }
  return shares.filter((share) => share.size);
}

// The entries of a legend, with the counts in this group, or in the whole graph.
function colourLegend(result, group = null) {
  const { labels, summary } = result;
  const mix = labels?.top.map(({ size }, rank) => [rank, size]) ?? [];
  if (labels) mix.push([labels.top.length, labels.matched - sum(mix.map(([, size]) => size))]);
  const shares = sharesOf(result, group ?? { size: summary.vertices, on_left: summary.on_left, mix });
  return shares.filter((share) => share.name).map((share) => ({ ...share, name: `${share.name} (${whole(share.size)})` }));
}

function tooltipOf(result, title, group) {
  const lines = sharesOf(result, group).filter((share) => share.name).map((share) => `${share.name}: ${whole(share.size)}`);
  return [`${title}; ${vertices(group.size)}`, ...lines].join("\n");
}
