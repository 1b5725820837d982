// A small chart with two axes.

const PLOT = { width: 460, height: 230, left: 48, right: 444, top: 20, bottom: 193 };

function logAxis(low, high, places, title) {
  const bounds = [low, Math.max(high, 2 * low)];
  return { scale: logScale(bounds, places), ticks: logTicks(bounds), title };
}

function linearAxis(low, high, places, title) {
  return { scale: linearScale([low, high], places), ticks: linearTicks([low, high], 9), title };
}

function plot(section, across, up) {
  const svg = canvas(section, PLOT.width, PLOT.height);
  drawBottomAxis(svg, PLOT, across);
  drawLeftAxis(svg, PLOT, up);
  makeZoomable(section);
  return { svg, x: across.scale, y: up.scale };
}
