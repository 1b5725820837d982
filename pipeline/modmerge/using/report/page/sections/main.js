function show(path) {
  const view = viewOf(path);
  drawGraph(view, show);
  drawTable(view, show);
}

drawSummary();
drawSearch();
if (summary.vertices) {
  drawCurve();
  drawSizes();
  drawDendrogram();
  show([]);
}
