// The search, which is at the top of every place in a result.

const FIRST_FOUND = 12;

function addSearch(holder, result) {
  const hint = `Find a vertex by its id or name, or a ${nounOf(result)} by its number`;
  const input = add(holder, "input", { type: "search", "aria-label": hint, placeholder: `Find a vertex or a ${nounOf(result)}`, value: here().q ?? "" });
  const answer = add(holder, "div", { class: "answer" });
  const status = add(answer, "p", { class: "note", role: "status" });
  const lists = add(answer, "div");
  const show = () => {
    const isOpen = Boolean(input.value.trim());
    holder.classList.toggle("open", isOpen);
    status.textContent = isOpen ? listFound(emptied(lists), result, input.value) : "";
    status.hidden = lists.hidden = !isOpen;
  };
  input.oninput = () => {
    amendAddress({ q: input.value });
    remember({ found: null });
    show();
  };
  input.onkeydown = (event) => event.key === "Enter" && !lists.hidden && lists.querySelector("a")?.click();
  show();
}

// Gives a sentence that counts them.
function listFound(holder, result, query) {
  const [groups, found] = [matchingCommunities(result, query), matchingVertices(result, query)];
  const rows = [...found.filter(({ rank }) => rank <= 1), ...groups.map((group) => ({ group })), ...found.filter(({ rank }) => rank > 1)];
  addGrowingList(holder, add(holder, "ul"), "found", rows, FIRST_FOUND, (list, { group, vertex }) => {
    const item = add(list, "li");
    if (group) return addGroupLink(item, result, group);
    addLink(item, result.placeOfVertex(vertex), vertexName(result, vertex));
    item.append(` is in ${fullNameOf(result, result.group(result.index.community[vertex]))}`);
  });
  const [known, all] = [result.index.id.length, result.summary.vertices];
  if (known < all) {
    addCommand(holder, `This page has room for ${whole(known)} of the ${vertices(all)}. For any other:`, explainCommand(result, query.trim()));
  }
  const counts = [found.length && vertices(found.length), groups.length && countOf(result, groups.length)].filter(Boolean);
  return counts.length ? `Found ${counts.join(" and ")}.` : "Nothing on this page has that id or name.";
}
