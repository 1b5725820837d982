// What changed since the previous result: in all, and for one community.

const KINDS_OF_CHANGE = {
  appeared: "Appeared", split: "Split off", merged: "Merged away", vanished: "Vanished", grew: "Grew", shrank: "Shrank",
};

function addChanges(parent, result) {
  const { changes } = result;
  const panel = addPanel(parent, "changes", "What changed since the previous result", true);
  const isUpdate = "added_edges" in changes;
  addTerms(panel, "figures", [
    isUpdate && ["Edges added", whole(changes.added_edges)],
    isUpdate && ["Edges removed", whole(changes.removed_edges)],
    changes.reweighted_edges && ["Edges reweighted", whole(changes.reweighted_edges)],
    !isUpdate && changes.previous_edges !== null && ["Edges, before and now", `${whole(changes.previous_edges)} → ${whole(result.summary.edges)}`],
    ["Vertices added", whole(changes.added_vertices)],
    ["Vertices removed", whole(changes.removed_vertices)],
    ["Community ids kept", `${whole(changes.kept_ids)} of ${whole(changes.previous_communities)}`],
    ["Vertices that kept their id", `${whole(changes.kept_vertices)} of ${whole(changes.common_vertices)}`],
  ]);
  const kinds = Object.keys(KINDS_OF_CHANGE).filter((kind) => changes.kinds[kind]);
  const lists = kinds.length && add(panel, "div", { class: "kinds" });
  for (const kind of kinds) addKindOfChange(add(lists, "div", { id: kind }), result, kind);
  addNote(panel,
    !kinds.length && "No community came or went, or changed its size.",
    !isUpdate && "Only an update knows which edges came and went.");
  if (kinds.some((kind) => changes.kinds[kind].count > changes.kinds[kind].rows.length)) {
    addCommand(panel, "For all of them:", sqlCommand(result, "FROM changes WHERE size <> previous_size"));
  }
}

function addKindOfChange(holder, result, kind) {
  const { count: all, rows } = result.changes.kinds[kind];
  add(holder, "h3", {}, `${KINDS_OF_CHANGE[kind]}: ${whole(all)}` + (rows.length < all ? `, led by these ${rows.length}` : ""));
  const list = add(holder, "ul");
  for (const { id, size, previous_size, related } of rows) {
    const item = add(list, "li");
    addLink(item, { community: id }, nameOf(result.group(id)) ? shortNameOf(result.group(id)) : numberOf(result, result.group(id)));
    item.append(size && previous_size ? `, from ${whole(previous_size)} to ${whole(size)}` : `, ${vertices(size || previous_size)}`);
    if (related === null) continue;
    item.append(kind === "split" ? ", from " : ", into ");
    addLink(item, { community: related }, numberOf(result, result.group(related)));
  }
}

function addOwnChange(parent, result, { change, previous_size, kept, related }) {
  const line = add(parent, "p", { id: "change" }, {
    continued: `In the previous result it had ${vertices(previous_size)}, of which it has kept ${whole(kept ?? 0)}.`,
    appeared: "It is new, as are most of its vertices.",
    vanished: `It had ${vertices(previous_size)} in the previous result, and most of them have left the graph.`,
    split: "It is new, and got the most vertices from ",
    merged: `It had ${vertices(previous_size)} in the previous result, and the most went to `,
  }[change]);
  if (related !== null) addGroupLink(line, result, result.group(related));
}
