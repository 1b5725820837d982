function show(path) {
  const view = viewOf(path);
  drawGraph(view, show);
  drawTable(view, show);
}

drawSummary();
drawSearch();
if (summary.vertices) {
  drawSizes();
  if (summary.has_negative) {
    find("#curve").hidden = find("#tree").hidden = true;
  } else {
    drawCurve();
    drawDendrogram();
  }
  show([]);
}
