// Finds vertices and communities. It forgives case, accents, apostrophes and other punctuation, and the order of the words.

// These letters have no accent that could be taken off.
const PLAIN_LETTERS = { ß: "ss", ø: "o", ł: "l", đ: "d", ı: "i", æ: "ae", œ: "oe", ς: "σ" };
const FOLDED_TEXTS = new WeakMap();

function folded(text) {
  const bare = text.normalize("NFKD").toLowerCase().replace(/[\p{M}'’‘ʼʻ`]/gu, "");
  return bare.replace(/[ßøłđıæœς]/g, (letter) => PLAIN_LETTERS[letter]).replace(/[\p{P}\s]+/gu, " ").trim();
}

// Gives a function from a folded text to how well it matches, from 1 for the best, or 0 for not at all.
// Part of a word will do, but never part of a number.
function matcherFor(query) {
  const wanted = folded(query);
  const tests = wanted.split(" ").map((word) => {
    if (!/^\d+$/.test(word)) return (text) => text.includes(word);
    const number = new RegExp(`(?<!\\d)${word}(?!\\d)`);
    return (text) => number.test(text);
  });
  return (text) => {
    if (!wanted || !tests.every((test) => test(text))) return 0;
    if (text === wanted) return 1;
    return text.startsWith(wanted) ? 2 : 3;
  };
}

function ownId(result, id) {
  return result.hasSides ? id.replace(/^(left|right):/, "") : id;
}

function foldedTexts(result) {
  if (!FOLDED_TEXTS.has(result)) {
    const { id, title = [] } = result.index;
    const fold = (text) => (/^\d*$/.test(text) ? text : folded(text));
    FOLDED_TEXTS.set(result, { ids: id.map((text) => fold(ownId(result, text))), titles: title.map((text) => fold(text ?? "")) });
  }
  return FOLDED_TEXTS.get(result);
}

// Exact matches come first, and among equals the best connected.
function matchingVertices(result, query) {
  const [{ ids, titles }, match, typed] = [foldedTexts(result), matcherFor(query), query.trim()];
  const found = [];
  result.index.id.forEach((id, vertex) => {
    const isExact = id === query || id === typed || ownId(result, id) === typed || result.titleOf(vertex) === typed;
    const rank = isExact ? 0 : Math.min(match(ids[vertex]) || Infinity, match(titles[vertex] ?? "") || Infinity);
    if (rank < Infinity) found.push({ vertex, rank });
  });
  return found.sort((a, b) => a.rank - b.rank || result.strengthOf(b.vertex) - result.strengthOf(a.vertex));
}

// By its number, or by a name that is not just its leader's.
function matchingCommunities(result, query) {
  const number = /^(?:community|part|#)?\s*(\d+)$/i.exec(query.trim())?.[1];
  const match = matcherFor(query);
  const named = result.partsOf().filter((group) => (group.pin || group.traits) && match(folded(nameOf(group))));
  const { communities: all, has_lasting_ids } = result.summary;
  const unlisted = !has_lasting_ids && Number(number) < all && { id: Number(number), level: 1 };
  return [...new Set([result.group(Number(number)) ?? unlisted, ...named].filter(Boolean))];
}
