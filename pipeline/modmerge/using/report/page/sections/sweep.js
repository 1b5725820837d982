// The page of a sweep. Its resolutions are evenly spaced, whatever their values.

const { rows, score } = JSON.parse(document.getElementById("data").textContent);
const across = {
  scale: linearScale([-0.3, rows.length - 0.7], [PLOT.left, PLOT.right]),
  ticks: rows.map((row, value) => ({ value, text: String(row.resolution) })).filter((_, at) => at % Math.ceil(rows.length / 12) === 0),
  title: "resolution",
};
const steady = rows.flatMap((row, at) => (row.steadiest ? [at] : []));

function drawSeries(section, column, up, shift = 0) {
  const { svg, x, y } = plot(section, across, up);
  if (steady.length) {
    const [left, right] = [x(steady[0]), x(steady.at(-1))];
    add(svg, "rect", { class: "steady", x: left, width: right - left, y: PLOT.top, height: PLOT.bottom - PLOT.top });
  }
  const points = rows.flatMap((row, at) => (row[column] === null ? [] : [[x(at + shift), y(row[column])]]));
  add(svg, "polyline", { class: "line", points: points.join(" ") });
  for (const [cx, cy] of points) add(svg, "circle", { class: "dot", cx, cy, r: 4 });
}

const upwards = [PLOT.bottom, PLOT.top];
const scored = score === "Q" ? "modularity" : "quality";
const scores = rows.map((row) => row[scored]);
if (score !== "Q") find("#quality h2").textContent = score[0].toUpperCase() + score.slice(1);
drawSeries("#agreement", "agreement", linearAxis(0, 1, upwards, "NMI"), 0.5);
drawSeries("#count", "communities", logAxis(1, greatest(rows.map((row) => row.communities)) * 1.2, upwards, "communities"));
drawSeries("#largest", "largest_size", logAxis(1, greatest(rows.map((row) => row.largest_size)) * 1.2, upwards, "vertices"));
drawSeries("#quality", scored, linearAxis(Math.min(0, ...scores), Math.max(0, ...scores), upwards, score));
note("#agreement", steady.length && `The steadiest range is shaded: ${rows[steady[0]].resolution} to ${rows[steady.at(-1)].resolution}.`);

for (const title of ["Resolution", "Communities", score, "Largest", "Median", "NMI with next", "Result"]) {
  add(find("thead tr"), "th", { class: "number" }, title);
}
for (const row of rows) {
  const line = add(find("tbody"), "tr", { class: row.steadiest && "steady" });
  const sizes = [row.largest_size, row.median_size].map(whole);
  for (const text of [row.resolution, whole(row.communities), decimal(row[scored], 4), ...sizes, row.agreement?.toFixed(3) ?? "", row.result]) {
    add(line, "td", { class: "number" }, text);
  }
}
