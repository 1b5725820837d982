// The commands that give what the page leaves out, for the shell or for Python, whichever asked for the page.

function isPython() {
  return data.caller === "python";
}

// The page holds no path, so the reader fills in the folder.
function folderOf(result) {
  return result.folder ? `SWEEP/${result.folder}` : "RESULT";
}

// The query must hold no text of the user's.
function sqlCommand(result, query) {
  return isPython() ? `result.sql("${query}")` : `modmerge sql ${folderOf(result)} "${query}"`;
}

function explainCommand(result, id) {
  if (isPython()) return `result.explain(${JSON.stringify(id)})`;
  return `modmerge explain ${folderOf(result)} ${id.startsWith("-") ? "-- " : ""}'${id.replaceAll("'", "'\\''")}'`;
}

function drillCommand(result, { id }) {
  return isPython() ? `result.drill(${id}).report()` : `modmerge drill ${folderOf(result)} --community ${id} -o PARTS`;
}

function membersCommand(result, { id, level }) {
  const rows = level === 1 ? `membership WHERE community = ${id}` : `levels WHERE level = ${level} AND community = ${id}`;
  return sqlCommand(result, `FROM ${rows}`);
}

function neighboursCommand(result, { id }) {
  return sqlCommand(result, `FROM community_edges WHERE ${id} IN (source, target) ORDER BY abs(weight) DESC`);
}

// Without a value, it is a switch.
function option(name, value = null) {
  if (isPython()) return `${name}=${value ?? "True"}`;
  return `--${name.replaceAll("_", "-")}` + (value === null ? "" : ` ${value}`);
}

function addCommand(parent, text, command) {
  add(add(parent, "p", { class: "note" }, text), "code", {}, command);
}
