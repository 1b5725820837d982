function drawSummary() {
  const { score } = summary;
  const hasBoth = summary.refined && summary.has_dendrogram;
  const isPlain = summary.objective === "modularity";
  const figures = [
    ["Vertices", whole(summary.vertices)],
    ["Edges", whole(summary.edges)],
    ["Components", whole(summary.components)],
    ["Communities", whole(summary.communities)],
    [hasBoth ? `Refined ${score}` : isPlain ? "Modularity Q" : score[0].toUpperCase() + score.slice(1), summary.quality.toFixed(4)],
  ];
  if (hasBoth) figures.push([`Greedy ${score}`, summary.peak.toFixed(4)]);
  if (!isPlain && summary.modularity !== null) figures.push(["Modularity Q", summary.modularity.toFixed(4)]);
  for (const [name, value] of figures) addTerm(add(find("#figures"), "div"), name, value);
  for (const [name, value] of inputLines()) addTerm(find("#input dl"), name, value);
  find("footer").textContent =
    `Made by modmerge ${summary.modmerge_version}. ` +
    "The result's tables hold all that this page leaves out.";
  if (labels) drawLegend();
}

function addTerm(list, name, value) {
  add(list, "dt", {}, name);
  add(list, "dd", {}, value);
}

function inputLines() {
  const { graph } = summary;
  const repeats = { once: "counted once", sum: "added up", max: "largest weight kept" }[graph.duplicates];
  const met = [
    count(graph.repeats, "repeat") + (graph.repeats ? ` (${repeats})` : ""),
    count(graph.self_loops, "self-loop") + (graph.self_loops ? ` (${summary.loops_dropped ? "dropped" : "kept"})` : ""),
    count(graph.zero_weights, "zero weight"),
  ];
  const scope = summary.largest_component ? ", largest component only" : "";
  const lines = [
    ...summary.inputs.map((line) => ["Read", line]),
    ["Rows", met.join(", ")],
    ["Graph", `${graph.directed ? "directed" : "undirected"}, ${graph.weighted ? "weighted" : "unweighted"}, ${graph.ids} ids${scope}`],
    ["Run", `${summary.objective}, resolution ${summary.resolution}, depth ${summary.depth}, ${summary.seconds.toFixed(2)} s`],
  ];
  if (summary.notices) lines.push(["Notices", `${whole(summary.notices)}, listed in the manifest`]);
  if (labels) {
    const unused = labels.unused ? `; ${count(labels.unused, "row")} matched no vertex` : "";
    const covered = `${whole(labels.matched)} of ${count(summary.vertices, "vertex", "vertices")}`;
    lines.push(["Labels", `${count(labels.groups, "group")} on ${covered}${unused}`]);
  }
  return lines;
}

function drawLegend() {
  const entries = labels.top.map((label, rank) => ({ ...label, colour: PALETTE[rank] }));
  const others = labels.groups - entries.length;
  if (others) {
    const size = labels.matched - sum(entries.map((entry) => entry.size));
    entries.push({ ...OTHER, name: count(others, "other label"), size });
  }
  if (labels.matched < summary.vertices) entries.push({ ...UNLABELLED, size: summary.vertices - labels.matched });
  for (const { name, size, colour } of entries) {
    const item = add(find("#legend"), "li");
    add(item, "i").style.background = colour;
    add(item, "span", {}, `${name} (${whole(size)})`);
  }
}
