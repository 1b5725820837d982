// How the input was read, and how it was searched.

function addInput(holder, result, resolutions = `resolution ${result.summary.resolution}`) {
  const { summary, labels } = result;
  const { graph } = summary;
  const repeats = { once: "counted once", sum: "added up", max: "largest weight kept" }[graph.duplicates];
  const met = [
    count(graph.repeats, "repeat") + (graph.repeats ? ` (${repeats})` : ""),
    count(graph.self_loops, "self-loop") + (graph.self_loops ? ` (${summary.loops_dropped ? "dropped" : "kept"})` : ""),
    count(graph.zero_weights, "zero weight"),
  ];
  const kind = [
    graph.directed ? "directed" : "undirected", graph.weighted ? "weighted" : "unweighted", result.isSigned && "signed",
    result.hasSides && "two sides", `${graph.ids} ids`, summary.largest_component && "largest component only",
  ];
  const limits = Object.entries(summary.limits).map(([name, value]) => option(name, value));
  const unused = labels?.unused ? `; ${count(labels.unused, "row")} matched no vertex` : "";
  addTerms(addPanel(holder, "input", "How it was made", true), "terms", [
    ...summary.inputs.map((line) => ["Read", line]),
    ["Rows", met.join(", ")],
    ["Graph", kind.filter(Boolean).join(", ")],
    ["Search", [summary.method, `for ${summary.score} at ${resolutions}`, ...limits].join(", ")],
    summary.depth > 1 && ["Levels", whole(summary.depth)],
    labels && ["Labels", `${count(labels.groups, "group")} on ${whole(labels.matched)} of ${vertices(summary.vertices)}${unused}`],
    summary.notices && ["Notices", `${whole(summary.notices)}, listed in the manifest`],
  ]);
}
