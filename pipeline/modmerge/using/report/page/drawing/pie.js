// Draws `{ size, colour }` slices around the group's origin, clockwise from the top.
function drawPie(group, slices, radius) {
  const total = sum(slices.map((slice) => slice.size));
  let before = 0;
  for (const { size, colour } of slices) {
    add(group, "path", { d: wedge(before / total, (before + size) / total, radius) }).style.fill = colour;
    before += size;
  }
}

// `from` and `to` are in turns. The rim is two arcs, because SVG draws nothing for an arc that ends where it starts.
function wedge(from, to, radius) {
  const point = (turns) => `${radius * Math.sin(2 * Math.PI * turns)},${-radius * Math.cos(2 * Math.PI * turns)}`;
  const arc = (turns) => `A${radius},${radius} 0 0 1 ${point(turns)}`;
  return `M${point(from)}${arc((from + to) / 2)}${arc(to)}${to - from < 1 ? "L0,0" : ""}Z`;
}
