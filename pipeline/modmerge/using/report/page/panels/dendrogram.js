// The top of the dendrogram, or all of a small one. Each leaf opens its community.

function addDendrogram(holder, result) {
  const { summary } = result;
  const { leaves, start, whole: complete } = result.dendrogram;
  const panel = addPanel(holder, "tree", complete ? "Dendrogram" : "Top of the dendrogram", true);
  const groupOf = (leaf) => result.group(leaf.community) ?? { id: leaf.community, level: 1 };
  const textOf = (leaf) => (complete ? shortened(leaf.name, 24) : captionOf(groupOf(leaf)));
  const [left, top, base] = [64, 10, complete ? 220 : 150];
  const longest = greatest(leaves.map((leaf) => widthOfCaption(textOf(leaf))));
  const least = left + leaves.length * (complete ? 10 : 28);
  const { svg, width } = addCanvas(add(panel, "div", { class: "across" }), "The joins", base + 24 + longest, Math.max(least, 280));
  const pitch = (width - left) / leaves.length;
  const x = (place) => left + (place + 0.5) * pitch;

  // Joins are evenly spaced by order: by step, those of a large graph would fall on a few lines.
  const steps = leaves.map((leaf) => leaf.step).filter((step) => step !== null).sort((a, b) => a - b);
  const y = linearScale([0, Math.max(steps.length, 1)], [base - (complete ? 0 : 12), top]);
  const ticks = sequence(steps.length, 1, -Math.max(Math.ceil(steps.length / 5), 1))
    .map((rank) => ({ value: rank, text: whole(start - steps[rank - 1]) }));
  drawLeftAxis(svg, { left, right: width, top, bottom: base }, { scale: y, ticks, title: "communities left", grid: false });

  const trees = leaves.map((leaf, place) => ({ step: leaf.step, x: x(place), y: base }));
  steps.forEach((step, rank) => {
    const place = trees.findIndex((tree) => tree.step === step);
    const [a, b, height] = [trees[place - 1], trees[place], y(rank + 1)];
    add(svg, "path", { class: "branch", d: `M${a.x},${a.y}V${height}H${b.x}V${b.y}` });
    trees.splice(place - 1, 2, { step: a.step, x: (a.x + b.x) / 2, y: height });
  });
  if (complete) {
    const height = y(summary.best_step + 0.5);
    add(svg, "line", { class: "cut", x1: left, x2: width, y1: height, y2: height });
  }

  const room = Math.min(pitch / 2 - 0.5, complete ? 6 : 13);
  const radius = rootScale([0, greatest(leaves.map((leaf) => leaf.size))], [2, room]);
  leaves.forEach((leaf, place) => {
    const group = groupOf(leaf);
    const name = complete ? `${leaf.name}, in ${numberOf(result, group)}` : fullNameOf(result, group);
    const link = addLink(svg, placeOfGroup(group), "", { class: "leaf", transform: `translate(${x(place)},${base})`, "aria-label": name });
    const makeUp = { on_left: group.on_left ?? 0, ...leaf };
    drawPie(link, sharesOf(result, makeUp), radius(leaf.size));
    add(link, "circle", { class: "target", r: room });
    add(link, "title", {}, tooltipOf(result, name, makeUp));
    add(link, "text", { "text-anchor": "end", transform: `translate(4,${room + 4}) rotate(-90)` }, textOf(leaf));
  });

  const all = summary.communities;
  addNote(panel,
    complete ? "Every vertex is a leaf, and the dashed line is the best cut."
      : `The leaves are ${leaves.length < all ? `the ${leaves.length} largest of ` : ""}the ${countOf(result, all)}.`,
    "Later joins are higher.",
    trees.length > 1 && "No edge joins separate trees.");
}
