// The members of a group, and one vertex that was sought.

const FIRST_MEMBERS = 20;

// What the index knows of a vertex, as columns of a table.
function vertexColumns(result) {
  const { degree, second, known, confidence, is_pinned } = result.index;
  const rest = (vertex) => Number((result.strengthOf(vertex) - second[vertex]).toPrecision(Number.isInteger(second[vertex]) ? 15 : 7));
  return [
    result.hasSides && { title: "Side", key: (vertex) => (result.isOnLeft(vertex) ? "left" : "right") },
    known && { title: "Label", key: (vertex) => labelAt(result, known[vertex]).name, minor: true },
    is_pinned && { title: "Pinned", key: (vertex) => (is_pinned[vertex] ? "yes" : "no") },
    numberColumn("Degree", (vertex) => degree[vertex]),
    result.isDirected && numberColumn("Out", (vertex) => second[vertex]),
    result.isDirected && numberColumn("In", rest),
    result.isSigned && numberColumn("Positive", rest),
    result.isSigned && numberColumn("Negative", (vertex) => -second[vertex]),
    confidence && numberColumn("Confidence", (vertex) => confidence[vertex], (share) => decimal(share, 2)),
  ].filter(Boolean);
}

function addMembers(holder, result, group, members, sought) {
  const panel = addPanel(holder, "members", "Members");
  const name = {
    title: "Vertex",
    key: (vertex) => result.titleOf(vertex),
    fill: (cell, vertex) => addLink(cell, result.placeOfVertex(vertex), vertexName(result, vertex)),
  };
  const isMarked = (vertex) => vertex === sought;
  if (members.length) addTable(panel, [name, ...vertexColumns(result)], members, { sortedBy: "order", first: FIRST_MEMBERS, isMarked });
  if (members.length !== group.size) {
    const known = members.length ? `the ${whole(members.length)} best connected of its ${whole(group.size)}` : "none of them";
    addCommand(panel, `The page has room for ${known}. For all:`, membersCommand(result, group));
  }
}

function addSought(holder, result, vertex) {
  const panel = addPanel(holder, "sought", vertexName(result, vertex), true);
  addTerms(panel, "figures", vertexColumns(result).map(({ title, key, text = String }) => [title, text(key(vertex))]));
  const parts = result.groups.slice(1).map((groups, at) => groups.get(result.index[`part_${at + 2}`][vertex])).filter(Boolean);
  const line = parts.length && add(panel, "p", {}, "It is in ");
  parts.forEach((part, at) => {
    if (at) line.append(", and there in ");
    addGroupLink(line, result, part);
  });
  addCommand(panel, "For its neighbours, and what a move would cost:", explainCommand(result, result.index.id[vertex]));
}
