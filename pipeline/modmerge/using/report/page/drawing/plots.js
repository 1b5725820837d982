// A small chart with two axes. An axis is given as a function from the two ends of its side.

function logAxis(low, high, title) {
  const bounds = [low, Math.max(high, 2 * low)];
  return (places) => ({ scale: logScale(bounds, places), ticks: logTicks(bounds), title });
}

function linearAxis(low, high, title) {
  return (places) => ({ scale: linearScale([low, high], places), ticks: linearTicks([low, high], 8), title });
}

function addPlot(panel, across, up) {
  const { svg, width } = addCanvas(panel, panel.querySelector("h2").textContent, 215);
  const frame = { left: 52, right: width - 14, top: 22, bottom: 178 };
  const [bottom, left] = [across([frame.left, frame.right]), up([frame.bottom, frame.top])];
  const behind = add(svg, "g");
  drawBottomAxis(svg, frame, bottom);
  drawLeftAxis(svg, frame, left);
  return { svg, behind, frame, x: bottom.scale, y: left.scale };
}
