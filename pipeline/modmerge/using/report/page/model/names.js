// What groups and vertices are called.

const NAMING_TRAITS = 2;

// The communities of a drill are parts of the one that it went into.
function nounOf(result, level = 1) {
  return level > 1 || result.summary.drilled ? "part" : "community";
}

function countOf(result, number, level = 1) {
  return nounOf(result, level) === "part" ? count(number, "part") : communities(number);
}

function numberOf(result, group) {
  return `${capitalized(nounOf(result, group.level))} ${group.id}`;
}

// Its pin's label, or else the values that set it apart, or else its leader. Null if the page knows none of them.
function nameOf(group) {
  if (group.pin) return group.pin;
  if (!group.traits) return group.leader ? `around ${group.leader}` : null;
  // A value tells much if many members have it, and few others. A word of two letters seldom does.
  const telling = ({ share, lift, value }) => share * Math.log(lift) * (/^\p{Ll}{2}$/u.test(value) ? 0.1 : 1);
  const best = [...group.traits].sort((a, b) => telling(b) - telling(a)).slice(0, NAMING_TRAITS);
  return [...new Set(best.map(traitName))].join(", ");
}

// A number or a yes means nothing without its column.
function traitName({ attribute, value }) {
  return /^(?:[-+.]?\d|(?:yes|no|true|false|.)$)/iu.test(value) ? `${attribute} ${value}` : value;
}

function shortNameOf(group) {
  return nameOf(group) ? `${group.id}: ${nameOf(group)}` : `${group.id}`;
}

// For a picture, where there is little room.
function captionOf(group) {
  const name = group.pin || group.traits || /^-?\d+$/.test(group.leader) ? nameOf(group) : group.leader;
  return shortened(name ? `${group.id}: ${name}` : `${group.id}`, 24);
}

function fullNameOf(result, group) {
  return numberOf(result, group) + (nameOf(group) ? `: ${nameOf(group)}` : "");
}

function addGroupLink(parent, result, group) {
  return addLink(parent, placeOfGroup(group), fullNameOf(result, group));
}

function vertexName(result, vertex) {
  const [id, title] = [result.index.id[vertex], result.titleOf(vertex)];
  return title === id ? id : `${title} (${id})`;
}
