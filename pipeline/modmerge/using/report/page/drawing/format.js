// Numbers as text, the same whatever the browser's language.

const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 1 });
const WEIGHT = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 7 });

function whole(number) {
  return WHOLE.format(number);
}

// A weight can be too small or too large to write out.
function amount(number) {
  const size = Math.abs(number);
  if (size && (size < 1e-6 || size >= 1e15)) return Number(number.toPrecision(7)).toExponential();
  return (Number.isInteger(number) ? WHOLE : WEIGHT).format(number + 0).replace("-", "−");
}

function roughly(number) {
  return amount(Number(number.toPrecision(3)));
}

function abbreviated(number) {
  const [unit, suffix] = [[1e9, "G"], [1e6, "M"], [1e3, "k"]].find(([least]) => number >= least) ?? [1, ""];
  return `${number / unit}${suffix}`;
}

function decimal(number, places) {
  return number.toFixed(places).replace(/^-(?=.*[1-9])/, "−").replace("-", "");
}

function percent(share) {
  if (share > 0 && share < 0.01) return "under 1%";
  return share > 0.99 && share < 1 ? "over 99%" : `${Math.round(100 * share)}%`;
}

function count(number, one, many = one + "s") {
  return `${whole(number)} ${number === 1 ? one : many}`;
}

function communities(number) {
  return count(number, "community", "communities");
}

function vertices(number) {
  return count(number, "vertex", "vertices");
}

function capitalized(text) {
  return text[0].toUpperCase() + text.slice(1);
}

function shortened(text, most) {
  return [...text].length > most ? [...text].slice(0, most - 1).join("") + "…" : text;
}
