// Lists that grow on request, and tables that sort.

const MORE_ROWS = 200;

// Calls `addRow` for the first few items, and for more when asked. Back finds the list as long as it was left.
function addGrowingList(panel, holder, name, items, first, addRow) {
  const more = add(panel, "button", { class: "more" });
  const growTo = (length) => {
    for (const item of items.slice(holder.children.length, length)) addRow(holder, item);
    const left = items.length - holder.children.length;
    more.hidden = !left;
    more.textContent = left > MORE_ROWS ? `Show ${MORE_ROWS} more of ${whole(left)}` : `Show the other ${whole(left)}`;
  };
  more.onclick = () => {
    const before = holder.children.length;
    remember({ [name]: before + MORE_ROWS });
    growTo(before + MORE_ROWS);
    holder.children[before].querySelector("a")?.focus();
  };
  growTo(history.state?.[name] ?? first);
}

// A column is `{ title, key, text }` or has `fill(cell, row)`. It may be of `number`s, and `minor`, which a phone leaves out.
// With a `sortedBy`, that part of the address holds the column to sort by, with a minus if it falls.
function addTable(panel, allColumns, rows, { sortedBy = null, first = rows.length, isMarked = () => false } = {}) {
  const columns = allColumns.filter(Boolean);
  const table = add(panel, "table");
  const [head, body, foot] = [add(add(table, "thead"), "tr"), add(table, "tbody"), add(panel, "div")];
  const kindOf = (column) => classes(column.number && "number", column.minor && "minor");
  const slugOf = (column) => column.title.toLowerCase().replaceAll(" ", "_");
  const cells = columns.map((column) => add(head, "th", { scope: "col", class: kindOf(column) }));

  const addRow = (holder, row) => {
    const line = add(holder, "tr", { class: isMarked(row) && "marked" });
    for (const column of columns) {
      const cell = add(line, "td", { class: kindOf(column) });
      if (column.fill) column.fill(cell, row);
      else if (column.key(row) !== null) cell.append((column.text ?? String)(column.key(row)));
    }
  };
  const fill = () => {
    const sort = here()[sortedBy] ?? "";
    const [sign, at] = [sort.startsWith("-") ? -1 : 1, columns.findIndex((column) => slugOf(column) === sort.replace("-", ""))];
    cells.forEach((cell) => cell.removeAttribute("aria-sort"));
    const key = columns[at]?.key;
    if (key) cells[at].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const sorted = key ? [...rows].sort((a, b) => sign * compared(key(a), key(b))) : rows;
    addGrowingList(emptied(foot), emptied(body), panel.id, sorted, first, addRow);
  };

  columns.forEach((column, at) => {
    if (!sortedBy || !column.key) return cells[at].append(column.title);
    add(cells[at], "button", {}, column.title).onclick = () => {
      const was = cells[at].getAttribute("aria-sort");
      const falls = was ? was === "ascending" : Boolean(column.number);
      amendAddress({ [sortedBy]: (falls ? "-" : "") + slugOf(column) });
      fill();
    };
  });
  fill();
}

const COLLATOR = new Intl.Collator("en", { numeric: true });

function compared(a, b) {
  return typeof a === "string" ? COLLATOR.compare(a, b) : a - b;
}

function numberColumn(title, key, text = amount, minor = false) {
  return { title, key, text, number: true, minor };
}
