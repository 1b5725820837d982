function drawTable(view, show) {
  const columns = columnsOf(view, show);
  find("#table h2").textContent =
    view.parent ? `Parts of ${nameAt(view.path.length - 1, view.parent).toLowerCase()}` : "Communities";
  const [head, body] = [emptied("thead tr"), emptied("tbody")];
  const rows = new Map(view.nodes.map((node) => [node, addRow(body, columns, node)]));
  for (const column of columns) {
    const cell = add(head, "th", { class: column.number ? "number" : false });
    addButton(cell, column.title, Boolean(column.key), () => sortBy(column, cell, rows));
  }
  note("#table",
    view.nodes.length < view.total && `Only the ${whole(view.nodes.length)} largest of ${whole(view.total)} are listed.`,
    `Each lists up to ${limits.members} members, by falling degree. Click a heading to sort.`);
}

function sortBy({ key }, cell, rows) {
  const sign = cell.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of cell.parentNode.children) other.removeAttribute("aria-sort");
  cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const sorted = [...rows.keys()].sort((a, b) => sign * ((key(a) > key(b)) - (key(a) < key(b))));
  find("tbody").append(...sorted.map((node) => rows.get(node)));
}

function addRow(body, columns, node) {
  const row = add(body, "tr");
  for (const column of columns) column.fill(add(row, "td", { class: column.number ? "number" : false }), node);
  return row;
}

function columnsOf(view, show) {
  const number = (title, key, text) => ({ title, key, number: true, fill: (cell, node) => cell.append(text(key(node))) });
  const id = (cell, node) => addButton(cell, node.id, !view.parent || opens(view, node), () => choose(view, node, show));
  const scores = [
    number(`Term of ${summary.score}`, (node) => node.q, (q) => q.toFixed(4)),
    number("Conductance", (node) => node.conductance, (share) => share?.toFixed(3) ?? ""),
  ];
  const known = [
    { title: "Make-up", fill: fillMakeUp },
    { title: "Commonest label", key: (node) => node.leader ?? "", fill: fillLeader },
  ];
  return [
    { title: view.parent ? "Part" : "Community", key: (node) => node.id, number: true, fill: id },
    number("Vertices", (node) => node.size, whole),
    ...(view.parent ? [] : scores),
    ...(labels ? known : []),
    { title: "Leading members", key: (node) => titleOf(node).toLowerCase(), fill: fillMembers },
  ];
}

function fillMakeUp(cell, node) {
  const bar = add(cell, "div", { class: "bar" });
  for (const { name, size, colour } of shares(node)) {
    Object.assign(add(bar, "i", { title: `${name}: ${whole(size)}` }).style, { flex: size, background: colour });
  }
}

function fillLeader(cell, node) {
  if (node.led) cell.append(`${node.leader} (${percent(node.led / node.size)})`);
}

function fillMembers(cell, node) {
  for (const name of node.members) add(cell, "span", { class: "member" }, name);
}
