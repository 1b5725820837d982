function drawDendrogram() {
  const { leaves, start, whole: complete } = data.dendrogram;
  const [width, left, top, base] = [1200, 64, 10, complete ? 230 : 160];
  const short = (name) => shortened(name, 18);
  const longest = greatest(leaves.map((leaf) => short(leaf.name).length));
  const upright = !complete || longest * 7 < (width - left) / leaves.length;
  const svg = canvas("#tree", width, base + (complete ? 24 + (upright ? 4 : longest * 6.5) : 34));
  const pitch = (width - left) / (leaves.length + 0.2);
  const x = (place) => left + (place + 0.6) * pitch;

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
  const caption = upright
    ? { "text-anchor": "middle", transform: `translate(0,${room + 14})` }
    : { "text-anchor": "end", transform: `translate(4,${room + 4}) rotate(-90)` };
  leaves.forEach((leaf, place) => {
    const mark = add(svg, "g", { class: "leaf", transform: `translate(${x(place)},${base})` });
    drawPie(mark, shares(leaf), radius(leaf.size));
    add(mark, "title", {}, tooltip(complete ? leaf.name : communityName(leaf.id), leaf));
    if (!complete && listed(leaf.id)) makePressable(mark, () => drawInside(leaf.id));
    add(mark, "text", caption, short(leaf.name));
  });

  makeZoomable("#tree");
  const all = summary.communities;
  find("#tree h2").textContent = complete ? "Dendrogram" : "Top of the dendrogram";
  note("#tree",
    complete ? "Every vertex is a leaf, and the dashed line is the best cut."
      : `The leaves are ${leaves.length < all ? `the ${leaves.length} largest of ` : ""}the ${communities(all)}.`,
    "Later joins are higher.",
    trees.length > 1 && "Separate trees lie in separate components.");
}
