// Making elements. Ids and labels reach the document only as text, never as markup.

const SVG = "http://www.w3.org/2000/svg";

function find(selector) {
  return document.querySelector(selector);
}

function emptied(element) {
  element.replaceChildren();
  return element;
}

// Appends a child, which is SVG inside SVG and HTML inside HTML. An attribute that is `false` is left out.
function add(parent, tag, attributes = {}, text = "") {
  const child = document.createElementNS(tag === "svg" ? SVG : parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false) child.setAttribute(name, value === true ? "" : value);
  }
  child.textContent = text;
  return parent.appendChild(child);
}

function classes(...names) {
  return names.filter(Boolean).join(" ") || false;
}

function addPanel(parent, id, title, wide = false) {
  const panel = add(parent, "section", { id, class: wide && "wide" });
  add(panel, "h2", {}, title);
  return panel;
}

// One unit is one pixel, so that its text is as legible on a phone as on a desk.
function addCanvas(parent, label, height, least = 280) {
  const svg = add(parent, "svg", { role: "group", "aria-label": label });
  svg.style.minWidth = `${least}px`;
  const width = Math.max(Math.floor(svg.getBoundingClientRect().width), least);
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  return { svg, width, height };
}

function addNote(parent, ...sentences) {
  const text = sentences.filter(Boolean).join(" ");
  if (text) add(parent, "p", { class: "note" }, text);
}

// Takes `[name, text]` pairs, and leaves out those that are not there.
function addTerms(parent, kind, terms) {
  const list = add(parent, "dl", { class: kind });
  for (const [name, text] of terms.filter(Boolean)) {
    const holder = kind === "figures" ? add(list, "div") : list;
    add(holder, "dt", {}, name);
    add(holder, "dd", {}, text);
  }
}

// Takes `{ name, colour, kind }`, where the kind is the class of the swatch.
function addLegend(parent, entries) {
  const shown = entries.filter(Boolean);
  if (!shown.length) return;
  const list = add(parent, "ul", { class: "legend", "aria-label": "Legend" });
  for (const { name, colour, kind } of shown) {
    const item = add(list, "li");
    add(item, "i", { class: classes(kind) }).style.background = colour ?? "";
    add(item, "span", {}, name);
  }
}
