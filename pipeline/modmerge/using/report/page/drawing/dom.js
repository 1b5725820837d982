// Making elements. Ids and labels reach the document only as text, never as markup.

function find(selector) {
  return document.querySelector(selector);
}

function emptied(selector) {
  const element = find(selector);
  element.replaceChildren();
  return element;
}

// Appends a child, which is SVG inside SVG and HTML inside HTML. An attribute that is `false` is left out.
function add(parent, tag, attributes = {}, text = "") {
  const child = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false) child.setAttribute(name, value === true ? "" : value);
  }
  child.textContent = text;
  return parent.appendChild(child);
}

function addButton(parent, text, enabled, press) {
  add(parent, "button", { disabled: !enabled }, text).addEventListener("click", press);
}

// Lets a shape be pressed with the mouse or the keyboard.
function makePressable(shape, press) {
  shape.setAttribute("tabindex", 0);
  shape.setAttribute("role", "button");
  shape.addEventListener("click", press);
  shape.addEventListener("keydown", (event) => event.key === "Enter" && press());
}

function canvas(section, width, height) {
  const svg = emptied(`${section} svg`);
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  return svg;
}

function note(section, ...sentences) {
  find(`${section} .note`).textContent = sentences.filter(Boolean).join(" ");
}
