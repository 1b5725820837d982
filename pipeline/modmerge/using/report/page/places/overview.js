// The place of a whole result.

function titleOfResult({ summary, folder }) {
  if (summary.drilled) return `Community ${summary.drilled.community} of a larger graph`;
  return folder ? `Communities at resolution ${summary.resolution}` : "Communities";
}

function drawOverview(main, result) {
  const { summary } = result;
  const head = addHeading(main, titleOfResult(result));
  if (summary.drilled) {
    add(head, "p", {}, `This is a drill into the result with the run id ${summary.drilled.run_id.slice(0, 8)}. ` +
      "Every figure is of that community alone, without the edges that leave it.");
  }
  if (summary.pins) {
    add(head, "p", {}, `${vertices(summary.pins.vertices)} pinned, in ${count(summary.pins.groups, "group")}, whose labels name their communities.`);
  }
  addTerms(head, "figures", [...graphFigures(result), ...scoreFigures(result)]);
  if (summary.is_noise) add(head, "p", { class: "warning" }, `These communities are no better than chance: ${summary.score} is not clearly above it, for a graph of this size.`);
  addNote(head,
    summary.chance !== null && "Chance is what a random graph with the same degrees and weights gets.",
    summary.communities === 1 && summary.vertices > 1 && `For more than one community, run with a higher resolution, such as ${option("resolution", Math.max(2 * summary.resolution, 1))}.`,
    summary.stable_vertices === null && `To see how sure each is, run with ${option("confidence")}.`);

  if (result.changes) addChanges(main, result);
  if (summary.vertices) {
    const [left, right] = addColumns(main);
    addGroupGraph(left, result);
    if (result.curves) addCurve(right, result);
    addSizes(right, result);
    addGroupTable(main, result);
    if (result.dendrogram) addDendrogram(main, result);
  }
  addInput(main, result);
}

function graphFigures({ summary, hasSides, isSigned, isDirected }) {
  const { total_weight, negative_weight } = summary.graph;
  return [
    ["Vertices", whole(summary.vertices)],
    hasSides && ["Left", whole(summary.on_left)],
    hasSides && ["Right", whole(summary.vertices - summary.on_left)],
    [isDirected ? "Directed edges" : "Edges", whole(summary.edges)],
    isSigned && ["Positive weight", amount(total_weight - negative_weight)],
    isSigned && ["Negative weight", amount(-negative_weight)],
    ["Components", whole(summary.components)],
  ];
}

function scoreFigures({ summary }) {
  const { score } = summary;
  return [
    [summary.drilled ? "Parts" : "Communities", whole(summary.communities)],
    [`${capitalized(score)} at resolution ${summary.resolution}`, decimal(summary.quality, 4)],
    summary.chance !== null && ["By chance", decimal(summary.chance, 3)],
    summary.greedy_quality !== null && ["The greedy alone", decimal(summary.greedy_quality, 4)],
    summary.objective !== "modularity" && summary.modularity !== null && ["Plain Q", decimal(summary.modularity, 4)],
    summary.stable_vertices !== null && summary.vertices && ["In stable communities", percent(summary.stable_vertices / summary.vertices)],
  ];
}
