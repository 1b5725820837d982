function drawDendrogram() {
  const { leaves, whole: complete } = data.dendrogram;
  const [width, left, top, base] = [1200, 64, 10, complete ? 230 : 160];
  const short = (name) => ([...name].length > 18 ? [...name].slice(0, 17).join("") + "…" : name);
  const longest = d3.max(leaves, (leaf) => short(leaf.name).length);
  const upright = !complete || longest * 7 < (width - left) / leaves.length;
  const svg = canvas("#tree", width, base + (complete ? 24 + (upright ? 4 : longest * 6.5) : 34));
  const x = d3.scalePoint(d3.range(leaves.length), [left, width]).padding(0.6);

  // Joins are evenly spaced by order: by step, those of a large graph would fall on a few lines.
  const steps = d3.sort(leaves.map((leaf) => leaf.step).filter((step) => step !== null));
  const y = d3.scaleLinear([0, Math.max(steps.length, 1)], [base - (complete ? 0 : 12), top]);
  const ranks = d3.range(steps.length, 0, -Math.ceil(steps.length / 5));
  svg.append("g").attr("class", "axis").attr("transform", `translate(${left},0)`)
    .call(d3.axisLeft(y).tickValues(ranks).tickSize(0).tickFormat((rank) => whole(summary.vertices - steps[rank - 1])));
  svg.append("text").attr("text-anchor", "middle").attr("transform", `translate(10,${(top + base) / 2}) rotate(-90)`)
    .text("communities left");

  const trees = leaves.map((leaf, place) => ({ step: leaf.step, x: x(place), y: base }));
  steps.forEach((step, rank) => {
    const place = trees.findIndex((tree) => tree.step === step);
    const [a, b, height] = [trees[place - 1], trees[place], y(rank + 1)];
    svg.append("path").attr("class", "branch").attr("d", `M${a.x},${a.y}V${height}H${b.x}V${b.y}`);
    trees.splice(place - 1, 2, { step: a.step, x: (a.x + b.x) / 2, y: height });
  });
  if (complete) {
    const height = y(summary.best_step + 0.5);
    svg.append("line").attr("class", "cut").attr("x1", left).attr("x2", width).attr("y1", height).attr("y2", height);
  }

  const room = Math.min(x.step() / 2 - 0.5, complete ? 6 : 13);
  const radius = d3.scaleSqrt([0, d3.max(leaves, (leaf) => leaf.size)], [2, room]);
  const marks = svg.append("g").selectAll("g").data(leaves).join("g").attr("class", "leaf")
    .attr("transform", (leaf, place) => `translate(${x(place)},${base})`);
  drawPies(marks, (leaf) => radius(leaf.size));
  marks.append("title").text((leaf) => tooltip(complete ? leaf.name : nameAt(0, leaf), leaf));
  marks.append("text").text((leaf) => short(leaf.name))
    .attr("text-anchor", upright ? "middle" : "end")
    .attr("transform", upright ? `translate(0,${room + 14})` : `translate(4,${room + 4}) rotate(-90)`);

  const all = summary.vertices - summary.best_step;
  d3.select("#tree h2").text(complete ? "Dendrogram" : "Top of the dendrogram");
  note("#tree",
    summary.refined && "This dendrogram and its communities are the greedy's, before refinement.",
    complete ? "Every vertex is a leaf, and the dashed line is the best cut."
      : `The leaves are ${leaves.length < all ? `the ${leaves.length} largest of ` : ""}the ${communities(all)} of the best cut.`,
    "Later joins are higher.",
    trees.length > 1 && "Separate trees lie in separate components.");
}
