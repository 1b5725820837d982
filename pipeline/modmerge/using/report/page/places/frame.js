// What every place has: a heading, columns, and the way back.

function addHeading(main, title) {
  const head = add(main, "div", { id: "heading", class: "wide" });
  add(head, "h1", { tabindex: -1 }, title);
  document.title = title;
  return head;
}

function addColumns(main) {
  return [0, 1].map(() => add(main, "div", { class: "column" }));
}

// Takes `[place, text]` for each step from the top. The last is where the reader is.
function addWayBack(nav, steps) {
  steps.forEach(([place, text], at) => {
    const step = add(nav, "span");
    if (at < steps.length - 1) addLink(step, place, text);
    else add(step, "span", { "aria-current": "page" }, text);
  });
}
