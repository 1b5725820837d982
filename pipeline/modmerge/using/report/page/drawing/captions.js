// Writes names beside dots, in the order given. A name that would cover a dot or another name is left out.

const CAPTION_HEIGHT = 12;
const RULER = document.createElement("canvas").getContext("2d");
RULER.font = "11px system-ui, sans-serif";

// A dot is `{ x, y, r, text }`. `view` is the part of the stage that is in sight. A dot that `insists` always gets its name.
// One with an `inner` text has that written on it, if its name finds no room.
function addCaptions(layer, dots, view) {
  const taken = [];
  const inSight = dots.filter(({ x, y }) => x >= view.left && x <= view.right && y >= view.top && y <= view.bottom);
  for (const dot of inSight) {
    const boxes = boxesAround(dot, widthOfCaption(dot.text)).filter((box) => isWithin(box, view));
    const isFree = (box) => !taken.some((other) => overlap(box, other)) && !inSight.some((other) => covers(box, other));
    const box = boxes.find(isFree) ?? (dot.insists ? boxes[0] : undefined);
    if (!box && dot.inner) add(layer, "text", { class: "caption", x: dot.x, y: dot.y + 4, "text-anchor": "middle" }, dot.inner);
    if (!box) continue;
    taken.push(box);
    add(layer, "text", { class: "caption", x: box.left + 1, y: box.bottom - 2.5 }, dot.text);
  }
}

function widthOfCaption(text) {
  return RULER.measureText(text).width + 2;
}

// Below, to the right, to the left and above.
function boxesAround({ x, y, r }, width) {
  const [gap, half] = [r + 2, CAPTION_HEIGHT / 2];
  const corners = [[x - width / 2, y + gap], [x + gap, y - half], [x - gap - width, y - half], [x - width / 2, y - gap - 2 * half]];
  return corners.map(([left, top]) => ({ left, top, right: left + width, bottom: top + CAPTION_HEIGHT }));
}

function isWithin(box, view) {
  return box.left >= view.left && box.right <= view.right && box.top >= view.top && box.bottom <= view.bottom;
}

function overlap(a, b) {
  return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
}

function covers(box, { x, y, r }) {
  return Math.hypot(x - clamp(x, box.left, box.right), y - clamp(y, box.top, box.bottom)) < r + 1;
}
