const PLOT = { width: 460, height: 230, left: 48, right: 444, top: 20, bottom: 193 };

function logScale(low, high, range) {
  return d3.scaleLog([low, Math.max(high, 2 * low)], range);
}

// Whole numbers only, since every log axis here is a count.
function logTicks(scale) {
  const [low, high] = scale.domain();
  const multiples = high / low > 300 ? [1] : [1, 2, 5];
  return d3.cross(d3.range(10), multiples, (power, multiple) => multiple * 10 ** power)
    .filter((tick) => tick >= low && tick <= high);
}

function logAxis(axis) {
  return axis.tickValues(logTicks(axis.scale())).tickFormat(d3.format("~s"));
}

function plot(section, across, up, acrossTitle, upTitle) {
  const { width, height, left, right, top, bottom } = PLOT;
  const svg = canvas(section, width, height);
  const addAxis = (axis, x, y) => svg.append("g").attr("class", "axis").attr("transform", `translate(${x},${y})`).call(axis);
  addAxis(across.tickSize(top - bottom).tickPadding(6), 0, bottom);
  addAxis(up.tickSize(left - right).tickPadding(6), left, 0);
  const addTitle = (text, place) => svg.append("text").attr("text-anchor", "middle").attr("transform", place).text(text);
  addTitle(acrossTitle, `translate(${(left + right) / 2},${height - 4})`);
  addTitle(upTitle, `translate(10,${(top + bottom) / 2}) rotate(-90)`);
  return svg;
}

function drawCurve() {
  const points = data.curve;
  const x = logScale(points[0][0], points.at(-1)[0], [PLOT.left, PLOT.right]);
  const y = d3.scaleLinear(d3.extent([0, ...points.map(([, q]) => q)]), [PLOT.bottom, PLOT.top]);
  const svg = plot("#curve", logAxis(d3.axisBottom(x)), d3.axisLeft(y).ticks(5), "communities", "Q");
  svg.append("path").attr("class", "line").attr("d", d3.line(([k]) => x(k), ([, q]) => y(q))(points));

  const best = summary.vertices - summary.best_step;
  const [px, py] = [x(best), y(summary.greedy_modularity)];
  svg.append("line").attr("class", "cut").attr("x1", px).attr("x2", px).attr("y1", py).attr("y2", PLOT.bottom);
  svg.append("circle").attr("class", "peak").attr("cx", px).attr("cy", py).attr("r", 4);
  svg.append("text").attr("class", "peak").attr("x", px).attr("y", py - 9)
    .attr("text-anchor", px < PLOT.width / 2 ? "start" : "end")
    .text(`Q = ${summary.greedy_modularity.toFixed(4)} at ${communities(best)}`);
  const cuts = summary.vertices - summary.components + 1;
  note("#curve",
    summary.refined && "This curve is the greedy's, before refinement.",
    "Joins run from right to left.",
    points.length < cuts && `Drawn through ${whole(points.length)} of ${whole(cuts)} cuts.`);
}

function drawSizes() {
  const points = data.sizes;
  const x = logScale(1, points.at(-1)[0] * 1.2, [PLOT.left, PLOT.right]);
  const y = logScale(1, Math.max(points[0][1], 5), [PLOT.bottom, PLOT.top]);
  plot("#sizes", logAxis(d3.axisBottom(x)), logAxis(d3.axisLeft(y)), "vertices", "communities at least this large")
    .append("g").selectAll("circle").data(points).join("circle").attr("class", "dot")
    .attr("cx", ([size]) => x(size)).attr("cy", ([, number]) => y(number)).attr("r", 3)
    .append("title").text(([size, number]) => `${communities(number)} of ${whole(size)} or more`);
  const largest = data.levels[0].nodes[0].size;
  note("#sizes", `The largest has ${count(largest, "vertex", "vertices")}, ${percent(largest / summary.vertices)} of the graph.`);
}
