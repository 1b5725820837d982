function drawTable(view, show) {
  const columns = columnsOf(view, show);
  find("#table h2").textContent =
    view.parent ? `Parts of ${nameAt(view.path.length - 1, view.parent).toLowerCase()}` : "Communities";
  const [head, body] = [emptied("thead tr"), emptied("tbody")];
  for (const column of columns) add(head, "th", { class: column.number ? "number" : false }, column.title);
  const rows = new Map(view.nodes.map((node) => [node, addRow(body, columns, node)]));

  const search = (query) => {
    const wanted = query.trim().toLowerCase();
    const texts = (node) => [String(node.id), node.leader ?? "", ...node.members];
    const found = new Set(view.nodes.filter((node) => texts(node).some((text) => text.toLowerCase().includes(wanted))));
    for (const [node, row] of rows) row.hidden = !found.has(node);
    note("#table",
      wanted && `${count(found.size, "row")} found.`,
      view.nodes.length < view.total && `Only the ${whole(view.nodes.length)} largest of ${whole(view.total)} are listed.`,
      `Each lists up to ${limits.members} members, by falling degree. The search covers only what is listed.`);
  };
  const input = find("#table input");
  input.value = "";
  input.oninput = () => search(input.value); // replaces the last view's handler
  search("");
}

function addRow(body, columns, node) {
  const row = add(body, "tr");
  for (const column of columns) column.fill(add(row, "td", { class: column.number ? "number" : false }), node);
  return row;
}

function columnsOf(view, show) {
  const number = (title, text) => ({ title, number: true, fill: (cell, node) => cell.append(text(node)) });
  const id = (cell, node) => addButton(cell, node.id, opens(view, node), () => show([...view.path, node]));
  const scores = [
    number("Term of Q", (node) => node.q.toFixed(4)),
    number("Conductance", (node) => node.conductance?.toFixed(3) ?? ""),
  ];
  return [
    { title: view.parent ? "Part" : "Community", number: true, fill: id },
    number("Vertices", (node) => whole(node.size)),
    ...(view.parent ? [] : scores),
    ...(labels ? [{ title: "Make-up", fill: fillMakeUp }, { title: "Commonest label", fill: fillLeader }] : []),
    { title: "Best-connected members", fill: fillMembers },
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
