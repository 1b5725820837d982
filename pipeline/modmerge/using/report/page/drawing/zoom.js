// Zooming and panning. The caller draws each view, so that dots and names keep their size while the room between them grows.

const MOST_ZOOM = 16;

// `show` gets the zoom, and the part of the stage, at that zoom, that is in sight. The buttons zoom towards `middle`.
// The wheel scrolls the page as ever, until Ctrl is held or the picture is zoomed.
function makeZoomable({ svg, width, height }, show, middle = null) {
  let [left, top, zoom, held, dragged] = [0, 0, 1, null, false];

  const update = () => {
    [left, top] = [clamp(left, 0, width * (zoom - 1)), clamp(top, 0, height * (zoom - 1))];
    svg.setAttribute("viewBox", `${left} ${top} ${width} ${height}`);
    svg.classList.toggle("zoomed", zoom > 1);
    show(zoom, { left, top, right: left + width, bottom: top + height });
  };
  const scale = (factor, x, y) => {
    const ratio = clamp(zoom * factor, 1, MOST_ZOOM) / zoom;
    [left, top, zoom] = [(left + x) * ratio - x, (top + y) * ratio - y, zoom * ratio];
    update();
  };
  const pan = (across, down) => {
    [left, top] = [left + across, top + down];
    update();
  };

  svg.onwheel = (event) => {
    if (zoom === 1 && !event.ctrlKey) return;
    event.preventDefault();
    const box = svg.getBoundingClientRect();
    scale(Math.exp(-event.deltaY / 300), event.clientX - box.x, event.clientY - box.y);
  };
  svg.onpointerdown = (event) => ([held, dragged] = [event, false]);
  svg.onpointerup = svg.onpointerleave = () => (held = null);
  svg.onpointermove = (event) => {
    if (!held || zoom === 1) return;
    const [across, down] = [held.clientX - event.clientX, held.clientY - event.clientY];
    if (!dragged && Math.hypot(across, down) < 4) return;
    if (!dragged) svg.setPointerCapture(event.pointerId); // so that a drag does not end in a click on a circle
    [held, dragged] = [event, true];
    pan(across, down);
  };

  const panel = svg.closest("section");
  const buttons = add(panel, "div", { class: "zoom" });
  panel.prepend(buttons);
  for (const [text, name, factor] of [["+", "Zoom in", 1.6], ["−", "Zoom out", 1 / 1.6]]) {
    const button = add(buttons, "button", { "aria-label": name, title: `${name}; the arrow keys then pan` }, text);
    button.onclick = () => {
      const [x, y] = middle ? [middle.x * zoom - left, middle.y * zoom - top] : [width / 2, height / 2];
      scale(factor, clamp(x, 0, width), clamp(y, 0, height));
    };
  }
  buttons.onkeydown = (event) => {
    const step = { ArrowLeft: [-60, 0], ArrowRight: [60, 0], ArrowUp: [0, -60], ArrowDown: [0, 60] }[event.key];
    if (!step || zoom === 1 || event.altKey) return;
    event.preventDefault();
    pan(...step);
  };
  update();
}
