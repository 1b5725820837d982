function show(path) {
  const view = viewOf(path);
  drawGraph(view, show);
  drawTable(view, show);
}

drawSummary();
drawCurve();
drawSizes();
drawDendrogram();
show([]);
