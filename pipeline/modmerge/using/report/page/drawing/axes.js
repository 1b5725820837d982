// An axis is `{ scale, ticks, title }`. It is drawn along one side of a frame, with grid lines across the frame.

function drawBottomAxis(svg, { left, right, top, bottom }, { scale, ticks, title }) {
  const axis = add(svg, "g", { class: "axis bottom" });
  for (const { value, text } of ticks) {
    const x = scale(value);
    add(axis, "line", { x1: x, x2: x, y1: top, y2: bottom });
    add(axis, "text", { x, y: bottom + 13 }, text);
  }
  add(svg, "text", { class: "axis-title", x: (left + right) / 2, y: bottom + 33 }, title);
}

function drawLeftAxis(svg, { left, right, top, bottom }, { scale, ticks, title, grid = true }) {
  const axis = add(svg, "g", { class: "axis left" });
  for (const { value, text } of ticks) {
    const y = scale(value);
    if (grid) add(axis, "line", { x1: left, x2: right, y1: y, y2: y });
    add(axis, "text", { x: left - 6, y }, text);
  }
  add(svg, "text", { class: "axis-title", transform: `translate(10,${(top + bottom) / 2}) rotate(-90)` }, title);
}
