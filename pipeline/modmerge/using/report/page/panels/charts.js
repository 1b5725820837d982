// Q against the number of communities, and their sizes.

function addCurve(holder, result) {
  const { summary, curves } = result;
  const isOwnScore = summary.curve_score === summary.score;
  const [found, score] = [summary.communities, isOwnScore ? summary.quality : summary.modularity];
  const chance = isOwnScore ? summary.chance : null;
  const points = [[found, score], ...(curves.greedy ?? []), ...(curves.above ?? [])];
  const scores = [0, chance ?? 0, ...points.map(([, q]) => q)];
  // What lies far below would flatten the peak, so it runs off the chart.
  const high = greatest(scores);
  const low = Math.max(Math.min(...scores), Math.min(score, -0.2 * Math.abs(high)));

  const panel = addPanel(holder, "curve", `${capitalized(summary.curve_score)} against the number of communities`);
  const counts = points.filter(([, q]) => q >= low).map(([number]) => number);
  const { svg, frame, x, y } = addPlot(panel, logAxis(Math.min(...counts), greatest(counts), "communities"), linearAxis(low, high, summary.curve_score));
  const [width, height] = [frame.right + 2 - frame.left, frame.bottom];
  const clip = add(svg, "svg", { x: frame.left, width, height, viewBox: `${frame.left} 0 ${width} ${height}` });
  for (const name of ["greedy", "above"].filter((name) => curves[name])) {
    const line = curves[name].map(([number, q]) => `${x(number)},${Math.min(y(q), 50 * frame.bottom)}`).join(" ");
    add(clip, "polyline", { class: classes("line", name === "greedy" && curves.above && "greedy"), points: line });
  }
  if (chance !== null) add(svg, "line", { class: "chance", x1: frame.left, x2: frame.right, y1: y(chance), y2: y(chance) });

  add(svg, "line", { class: "cut", x1: x(found), x2: x(found), y1: y(score), y2: frame.bottom });
  add(svg, "circle", { class: "peak", cx: x(found), cy: y(score), r: 4 });
  const text = `${summary.curve_score} = ${decimal(score, 4)} at ${communities(found)}`;
  const half = 0.56 * widthOfCaption(text);
  add(svg, "text", { class: "peak", x: clamp(x(found), frame.left + half, frame.right - half), y: y(score) - 9, "text-anchor": "middle" }, text);

  addLegend(panel, [
    curves.above && { name: "joins of the communities found", kind: "stroke found" },
    curves.greedy && { name: "joins of the greedy", kind: curves.above ? "stroke" : "stroke found" },
    chance !== null && { name: "by chance", kind: "stroke chance" },
  ]);
  addNote(panel,
    "The dot is this result. Joins run from right to left.",
    !isOwnScore && `This is plain Q, and not ${summary.score}.`,
    Math.min(...scores) < low && "Lower scores run off the chart.");
}

function addSizes(holder, result) {
  const points = result.sizes;
  const panel = addPanel(holder, "sizes", "Sizes");
  const { svg, x, y } = addPlot(panel, logAxis(1, points.at(-1)[0] * 1.2, "vertices"), logAxis(1, Math.max(points[0][1], 5), "as large or larger"));
  for (const [size, number] of points) {
    const dot = add(svg, "circle", { class: "dot", cx: x(size), cy: y(number), r: 2.5 });
    add(dot, "title", {}, `${countOf(result, number)} of ${whole(size)} or more`);
  }
  const [{ size }] = result.partsOf();
  addNote(panel, `The largest has ${vertices(size)}, ${percent(size / result.summary.vertices)} of the graph.`);
}
