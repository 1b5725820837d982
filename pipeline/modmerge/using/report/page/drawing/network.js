// Dots and the lines between them, laid out, named and zoomable. Both the graph of communities and a community's picture are one.

// A node is `{ id, r, text, draw(parent) }`, where `draw` gives a shape round the origin. Names go to the earlier nodes first.
// A line is `{ source, target, weight, width, opacity, title }`. It may be `negative`, or have an `arrow`.
function drawNetwork(canvas, nodes, lines, { gap, sought = null }) {
  const margin = 18;
  const springs = lines.filter((line) => !line.negative);
  const roomy = nodes.map((node, at) => (at < canvas.width / 90 ? { ...node, captionWidth: widthOfCaption(node.text) } : node));
  const places = layOut(roomy, springs, { width: canvas.width - 2 * margin, height: canvas.height - 2 * margin, gap });
  const byId = new Map(nodes.map((node) => [node.id, { ...node, x: places.get(node.id).x + margin, y: places.get(node.id).y + margin }]));

  const [below, above, captions] = [0, 1, 2].map(() => add(canvas.svg, "g"));
  const strokes = lines.map((line) => addLine(below, line));
  const shapes = nodes.map((node) => node.draw(above));
  let shownZoom = null;
  makeZoomable(canvas, (zoom, view) => {
    const dots = new Map([...byId].map(([id, node]) => [id, { ...node, x: node.x * zoom, y: node.y * zoom, insists: id === sought }]));
    if (zoom !== shownZoom) {
      [...dots.values()].forEach(({ x, y }, at) => shapes[at].setAttribute("transform", `translate(${x},${y})`));
      lines.forEach((line, at) => placeLine(strokes[at], line, dots.get(line.source), dots.get(line.target)));
      shownZoom = zoom;
    }
    addCaptions(emptied(captions), [...dots.values()], view);
  }, byId.get(sought));
}

function addLine(layer, { width, opacity, negative, arrow, title }) {
  const group = add(layer, "g", { opacity });
  const stroke = add(group, "path", { class: classes("link", negative && "negative"), "stroke-width": width });
  if (title) add(stroke, "title", {}, title);
  return { stroke, head: arrow ? add(group, "path", { class: "arrow" }) : null };
}

// A line with an arrow, or a negative one, keeps to its right, so that it does not hide its twin.
function placeLine({ stroke, head }, { width, negative }, a, b) {
  const length = distance(a, b);
  const [alongX, alongY] = [(b.x - a.x) / length, (b.y - a.y) / length];
  const aside = head || negative ? width / 2 + 1 : 0;
  const point = (from, forward, right = 0) =>
    `${from.x + alongX * forward - alongY * (aside + right)},${from.y + alongY * forward + alongX * (aside + right)}`;
  const size = head ? 4 + 1.2 * width : 0;
  stroke.setAttribute("d", `M${point(a, a.r)}L${point(b, -b.r - size)}`);
  head?.setAttribute("d", `M${point(b, -b.r)}L${point(b, -b.r - size, size / 2)}L${point(b, -b.r - size, -size / 2)}Z`);
}
