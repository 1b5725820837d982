// The data of one result, as the panels ask for it.
//
// A vertex is its place in the index. A group is a community, at level 1, or a part, at a lower level. Every group that the page
// names has a `size`; one that is `listed` has all its figures too, and one that is `gone` was only in the previous result.

class Result {
  constructor(data) {
    Object.assign(this, data);
    this.groups = this.levels.map(({ nodes }, at) => new Map(nodes.map((node) => [node.id, { ...node, level: at + 1, listed: true }])));
    this.others.id.forEach((id, at) => {
      const leader = this.others.leader[at];
      this.groups[0].set(id, { id, level: 1, size: this.others.size[at], leader: this.has(leader) ? this.titleOf(leader) : null });
    });
    for (const row of this.gone) this.groups[0].set(row.id, { ...row, level: 1, size: 0, gone: true });
    this.isDirected = Boolean(this.summary.graph.directed);
    this.isSigned = Boolean(this.summary.graph.negative_weight);
    this.hasSides = this.summary.on_left !== null;
  }

  group(id, level = 1) {
    return this.groups[level - 1]?.get(id);
  }

  // Those that are listed within a group, or at the top, largest first.
  partsOf(parent = null) {
    const groups = this.groups[parent?.level ?? 0]?.values() ?? [];
    return [...groups].filter((group) => group.listed && (!parent || group.parent === parent.id));
  }

  // From its community down to the group itself.
  pathTo(group) {
    return group.level === 1 ? [group] : [...this.pathTo(this.group(group.parent, group.level - 1)), group];
  }

  // The index may end before a place that other data names.
  has(vertex) {
    return vertex !== null && vertex < this.index.id.length;
  }

  titleOf(vertex) {
    return this.index.title?.[vertex] ?? this.index.id[vertex];
  }

  isOnLeft(vertex) {
    return this.hasSides && this.index.id[vertex].startsWith("left:");
  }

  // Its degree, with every weight taken by its size.
  strengthOf(vertex) {
    return this.index.degree[vertex] + (this.isSigned ? 2 * this.index.second[vertex] : 0);
  }

  isMember(vertex, { id, level }) {
    return this.index[level === 1 ? "community" : `part_${level}`][vertex] === id;
  }

  // Those that the page knows, the best connected first.
  membersOf(group) {
    const members = [...this.index.id.keys()].filter((vertex) => this.isMember(vertex, group));
    return members.sort((a, b) => this.strengthOf(b) - this.strengthOf(a));
  }

  // `{ group, weight, rest }`, the heaviest first. `rest` is the weight that comes back, or the negative weight.
  neighboursOf(group) {
    const { id, level } = group;
    const seenFromHere = ([one, other, weight, rest]) =>
      one === id ? [other, weight, rest] : [one, ...(this.isDirected ? [rest, weight] : [weight, rest])];
    const rows = level === 1 ? group.neighbours ?? [] : this.levels[level - 1].links.filter((link) => link.slice(0, 2).includes(id)).map(seenFromHere);
    const heft = ({ weight, rest }) => Math.abs(weight) + Math.abs(rest);
    return rows.map(([other, weight, rest]) => ({ group: this.group(other, level), weight, rest })).sort((a, b) => heft(b) - heft(a));
  }

  placeOfVertex(vertex) {
    return { community: this.index.community[vertex], vertex: this.index.id[vertex] };
  }
}

function placeOfGroup({ id, level }) {
  return { community: id, level: level > 1 ? level : undefined };
}
