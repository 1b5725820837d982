// Where the reader is. All of it is in the address, so that links, Back and a reload lead to the same view.
//
//   result     of a sweep: its folder         community, level   one community, or a part at a level below the first
//   vertex     the id of one that is sought   q                  the text in the search
//   sort       of the lists of communities    order              of a list of members
//
// What only Back needs is in the history's state: the scroll, the link that was followed, and how long the lists had grown.

const PLACES_OF_LINKS = new WeakMap();

function here() {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}

function spelledAddress(place) {
  return "#" + new URLSearchParams(Object.entries(place).filter(([, value]) => value !== undefined && value !== null && value !== ""));
}

// A link keeps the result and the sort, unless it names others.
function addressOf(place) {
  const { result, sort } = here();
  return spelledAddress({ result, ...place, sort });
}

function addLink(parent, place, text = "", attributes = {}) {
  const link = add(parent, "a", { href: addressOf(place), ...attributes }, text);
  PLACES_OF_LINKS.set(link, place);
  return link;
}

// Changes the address of this same place. It is spelled in full, since a notebook's frame would resolve it against the notebook's.
function amendAddress(changes) {
  history.replaceState(history.state, "", location.href.split("#")[0] + spelledAddress({ ...here(), ...changes }));
  for (const link of document.querySelectorAll("a")) link.setAttribute("href", addressOf(PLACES_OF_LINKS.get(link)));
}

function remember(changes) {
  history.replaceState({ ...history.state, ...changes }, "");
}

// Draws the place now, and whenever it or the width changes. A notebook's frame may have no width at first.
function followAddresses(draw) {
  let width = find("main").clientWidth;
  const controls = () => [...document.querySelectorAll("a, button, input")];
  const noteFocus = (element) => remember({ focus: controls().indexOf(element), scroll: scrollY });
  const arrive = () => {
    draw();
    (controls()[history.state?.focus] ?? find("h1")).focus({ preventScroll: true });
    scrollTo(0, history.state?.scroll ?? 0);
  };
  history.scrollRestoration = "manual";
  addEventListener("hashchange", arrive);
  addEventListener("click", (event) => {
    const link = event.target.closest("a");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    noteFocus(link);
    location.hash = link.getAttribute("href");
  });
  const redraw = () => {
    if (width === find("main").clientWidth) return;
    const [focus, scroll] = [controls().indexOf(document.activeElement), scrollY];
    width = find("main").clientWidth;
    draw();
    controls()[focus]?.focus({ preventScroll: true });
    scrollTo(0, scroll);
  };
  new ResizeObserver(() => requestAnimationFrame(redraw)).observe(find("main"));
  draw();
}
