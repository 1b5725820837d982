function drawCurve() {
  const points = data.curve;
  const scores = points.map(([, q]) => q);
  const { svg, x, y } = plot("#curve",
    logAxis(points[0][0], points.at(-1)[0], [PLOT.left, PLOT.right], "communities"),
    linearAxis(Math.min(0, ...scores), Math.max(0, ...scores), [PLOT.bottom, PLOT.top], summary.curve_score));
  if (summary.objective === "cpm") find("#curve h2").textContent = "CPM quality against the number of communities";
  add(svg, "polyline", { class: "line", points: points.map(([k, q]) => `${x(k)},${y(q)}`).join(" ") });

  const leaves = summary.has_dendrogram ? summary.vertices : summary.communities;
  const best = leaves - summary.best_step;
  const [px, py] = [x(best), y(summary.peak)];
  add(svg, "line", { class: "cut", x1: px, x2: px, y1: py, y2: PLOT.bottom });
  add(svg, "circle", { class: "peak", cx: px, cy: py, r: 4 });
  add(svg, "text", { class: "peak", x: px, y: py - 9, "text-anchor": px < PLOT.width / 2 ? "start" : "end" },
    `${summary.curve_score} = ${summary.peak.toFixed(4)} at ${communities(best)}`);
  const cuts = leaves - summary.components + 1;
  note("#curve",
    summary.has_dendrogram
      ? summary.refined && "This curve is the greedy's, before refinement."
      : "This curve joins the communities that were found.",
    summary.curve_score !== summary.score && `It shows plain Q, and not ${summary.score}.`,
    "Joins run from right to left.",
    points.length < cuts && `Drawn through ${whole(points.length)} of ${whole(cuts)} cuts.`);
}

function drawSizes() {
  const points = data.sizes;
  const { svg, x, y } = plot("#sizes",
    logAxis(1, points.at(-1)[0] * 1.2, [PLOT.left, PLOT.right], "vertices"),
    logAxis(1, Math.max(points[0][1], 5), [PLOT.bottom, PLOT.top], "communities at least this large"));
  for (const [size, number] of points) {
    const dot = add(svg, "circle", { class: "dot", cx: x(size), cy: y(number), r: 3 });
    add(dot, "title", {}, `${communities(number)} of ${whole(size)} or more`);
  }
  const largest = data.levels[0].nodes[0].size;
  note("#sizes", `The largest has ${count(largest, "vertex", "vertices")}, ${percent(largest / summary.vertices)} of the graph.`);
}
