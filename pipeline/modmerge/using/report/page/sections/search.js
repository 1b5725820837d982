// Finds a vertex by its whole id or name. Part of a name will do, but never part of a number.

const MOST_FOUND = 12;

function drawSearch() {
  const input = find("#search input");
  input.addEventListener("input", () => search(input.value));
  search("");
}

function matches(query) {
  const { id, title } = data.index;
  const wanted = query.trim().toLowerCase();
  const where = (test) => id.flatMap((text, place) => (test(text) || (title[place] && test(title[place])) ? [place] : []));
  const tests = [(text) => text === query, (text) => text.toLowerCase() === wanted];
  if (/\p{L}/u.test(wanted) && !/\d/.test(wanted)) tests.push((text) => text.toLowerCase().includes(wanted));
  for (const test of tests) {
    const found = where(test);
    if (found.length) return found;
  }
  return [];
}

function search(query) {
  const found = query.trim() ? matches(query) : [];
  const list = emptied("#search ul");
  for (const place of found.slice(0, MOST_FOUND)) {
    const community = data.index.community[place];
    const item = add(list, "li", {}, `${vertexName(place)} is in `);
    addButton(item, communityName(community), Boolean(listed(community)), () => drawInside(community, { sought: place }));
  }
  const known = data.index.id.length;
  const quoted = query.trim() ? `'${query.trim().replaceAll("'", "'\\''")}'` : "VERTEX";
  note("#search",
    query.trim() && !found.length && (known < summary.vertices ? "Not on this page." : "No vertex has this id or name."),
    found.length > MOST_FOUND && `The first ${MOST_FOUND} of ${whole(found.length)}.`,
    known < summary.vertices &&
      `This page has room for ${whole(known)} of the ${whole(summary.vertices)} vertices. For any other, run: modmerge explain RESULT ${quoted}`);
}
