// Zooming and panning, by moving a picture's viewBox.

const MOST_ZOOM = 12;

// Call it after each drawing. The wheel scrolls the page as ever, until Ctrl is held or the picture is zoomed.
function makeZoomable(section) {
  const svg = find(`${section} svg`);
  const { width, height } = svg.viewBox.baseVal;
  let [x, y, zoom, held, dragged] = [0, 0, 1, null, false];

  const show = () => {
    [x, y] = [clamp(x, 0, width - width / zoom), clamp(y, 0, height - height / zoom)];
    svg.setAttribute("viewBox", `${x} ${y} ${width / zoom} ${height / zoom}`);
    svg.classList.toggle("zoomed", zoom > 1);
  };
  const scale = (factor, across = 0.5, down = 0.5) => {
    const next = clamp(zoom * factor, 1, MOST_ZOOM);
    const less = 1 / zoom - 1 / next;
    [x, y, zoom] = [x + across * width * less, y + down * height * less, next];
    show();
  };
  svg.onwheel = (event) => {
    if (zoom === 1 && !event.ctrlKey) return;
    event.preventDefault();
    const box = svg.getBoundingClientRect();
    scale(Math.exp(-event.deltaY / 300), (event.clientX - box.x) / box.width, (event.clientY - box.y) / box.height);
  };
  svg.onpointerdown = (event) => ([held, dragged] = [event, false]);
  svg.onpointerup = svg.onpointerleave = () => (held = null);
  svg.onpointermove = (event) => {
    if (!held || zoom === 1) return;
    const [dx, dy] = [event.clientX - held.clientX, event.clientY - held.clientY];
    if (!dragged && Math.hypot(dx, dy) < 4) return;
    if (!dragged) svg.setPointerCapture(event.pointerId); // so that a drag does not end in a click on a circle
    const unit = width / zoom / svg.getBoundingClientRect().width;
    [x, y, held, dragged] = [x - dx * unit, y - dy * unit, event, true];
    show();
  };

  find(`${section} .zoom`)?.remove();
  const buttons = add(find(section), "div", { class: "zoom" });
  find(section).prepend(buttons);
  for (const [text, label, factor] of [["+", "Zoom in", 1.6], ["−", "Zoom out", 1 / 1.6]]) {
    add(buttons, "button", { "aria-label": label }, text).addEventListener("click", () => scale(factor));
  }
  show();
}
