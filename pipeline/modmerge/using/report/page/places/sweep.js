// The place of a sweep. Its resolutions are evenly spaced, whatever their values.

const SWEEP_TITLE = "Sweep of resolutions";

function drawSweep(main, sweep, results) {
  const [{ rows }, [first]] = [sweep, results];
  const { score } = first.summary;
  const scored = score === "Q" ? "modularity" : "quality";
  const opens = (row) => results.some((result) => result.folder === row.result);
  const addResultLink = (parent, row, text) => (opens(row) ? addLink(parent, { result: row.result }, text) : add(parent, "span", {}, text));
  main.classList.add("even");

  const head = addHeading(main, SWEEP_TITLE);
  add(head, "p", {}, `One graph, searched for the highest ${score} at ${count(rows.length, "resolution")}. A higher one gives smaller communities.`);
  addTerms(head, "figures", graphFigures(first));
  addAdvice(addPanel(main, "advice", "Which to take", true), sweep, addResultLink);

  const remark = (row) => (row.steadiest ? "steadiest" : sweep.flaws[row.ruled_out] ?? "");
  const rounded = (places) => (number) => decimal(number, places);
  addTable(addPanel(main, "table", "Results", true), [
    { title: "Resolution", fill: (cell, row) => addResultLink(cell, row, `${row.resolution}: ${communities(row.communities)}`) },
    numberColumn(capitalized(score), (row) => row[scored], rounded(4)),
    first.summary.objective !== "cpm" && numberColumn("By chance", (row) => row.chance_modularity, rounded(3), true),
    numberColumn("Largest", (row) => row.largest_size, whole),
    numberColumn("Median", (row) => row.median_size, whole, true),
    numberColumn("NMI with next", (row) => row.agreement, rounded(3), true),
    { title: "Advice", key: remark },
  ], rows, { isMarked: (row) => row.steadiest });

  const highest = (column) => 1.2 * greatest(rows.map((row) => row[column]));
  const scores = [0, ...rows.map((row) => row[scored])];
  addSeries(addPanel(main, "agreement", "Agreement with the next resolution"), rows, "agreement", linearAxis(0, 1, "NMI"), 0.5);
  const quality = addPanel(main, "quality", capitalized(score));
  addSeries(quality, rows, scored, linearAxis(Math.min(...scores), greatest(scores), score));
  addNote(quality, "Each is at its own resolution, so the highest is not the best.", rows[0].chance_modularity !== null && "The dashed line is chance.");
  addSeries(addPanel(main, "count", "Communities"), rows, "communities", logAxis(1, highest("communities"), "communities"));
  addSeries(addPanel(main, "largest", "The largest community"), rows, "largest_size", logAxis(1, highest("largest_size"), "vertices"));
  addInput(main, first, "each resolution");
}

function addAdvice(panel, { rows, advice, flaws }, addResultLink) {
  const steady = rows.filter((row) => row.steadiest);
  if (advice) add(panel, "p", { class: "warning" }, `${capitalized(advice)}.`);
  else if (!steady.length) add(panel, "p", {}, "One result has nothing to be compared with. Sweep further resolutions into the same folder.");
  else {
    add(panel, "p", {}, steady.length > 1
      ? "Of those that are not ruled out, these neighbours agree best, so their communities depend least on the choice. Take the one whose sizes suit you."
      : "Its neighbours are ruled out, so this is the one that is left. Sweep further resolutions near it, to see whether it holds.");
    const list = add(panel, "ul");
    for (const row of steady) addResultLink(add(list, "li"), row, `Resolution ${row.resolution}: ${communities(row.communities)}`);
  }
  addNote(panel,
    `Trivial results agree well too, so a result is ruled out for any of these: ${Object.values(flaws).join("; ")}.`,
    "In the charts, those are hollow, and the steadiest are shaded.");
}

function addSeries(panel, rows, column, up, shift = 0) {
  const across = (places) => ({
    scale: linearScale([-0.3, rows.length - 0.7], places),
    ticks: rows.map((row, value) => ({ value, text: String(row.resolution) })).filter((_, at) => at % Math.ceil(rows.length / 8) === 0),
    title: "resolution",
  });
  const { svg, behind, frame, x, y } = addPlot(panel, across, up);
  const steady = [...rows.keys()].filter((at) => rows[at].steadiest);
  if (steady.length) {
    const [left, right] = [x(steady[0] - 0.2), x(steady.at(-1) + 0.2)];
    add(behind, "rect", { class: "steady", x: left, width: right - left, y: frame.top, height: frame.bottom - frame.top });
  }
  const pointsOf = (name) => rows.flatMap((row, at) => (row[name] === null ? [] : [[x(at + shift), y(row[name]), row]]));
  const line = (name) => pointsOf(name).map(([across, down]) => `${across},${down}`).join(" ");
  if (panel.id === "quality") add(svg, "polyline", { class: "chance", points: line("chance_modularity") });
  add(svg, "polyline", { class: "line", points: line(column) });
  for (const [cx, cy, row] of pointsOf(column)) add(svg, "circle", { class: classes("dot", row.ruled_out && "ruled-out"), cx, cy, r: 4 });
}
