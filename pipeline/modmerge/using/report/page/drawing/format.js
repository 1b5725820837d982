// Numbers as text, the same whatever the browser's language.

const GROUPED = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 12 });

function whole(number) {
  return GROUPED.format(number);
}

// A weight can be too small or too large to write out.
function amount(number) {
  return number >= 1e-6 && number < 1e12 ? GROUPED.format(number) : Number(number.toPrecision(12)).toExponential();
}

function abbreviated(number) {
  const [unit, suffix] = [[1e9, "G"], [1e6, "M"], [1e3, "k"]].find(([least]) => number >= least) ?? [1, ""];
  return `${number / unit}${suffix}`;
}

function decimal(number, places) {
  return number.toFixed(places).replace("-", "−");
}

function percent(share) {
  if (share < 0.01) return "under 1%";
  return share > 0.99 && share < 1 ? "over 99%" : `${Math.round(100 * share)}%`;
}

function count(number, one, many = one + "s") {
  return `${whole(number)} ${number === 1 ? one : many}`;
}

function communities(number) {
  return count(number, "community", "communities");
}
