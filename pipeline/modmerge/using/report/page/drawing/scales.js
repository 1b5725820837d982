// A scale is a function from a value to a place. Ticks are the `{ value, text }` that an axis marks.

// If `low` equals `high`, everything goes to the middle.
function linearScale([low, high], [start, end]) {
  return (value) => start + (end - start) * (low === high ? 0.5 : (value - low) / (high - low));
}

function logScale(bounds, places) {
  const scale = linearScale(bounds.map(Math.log), places);
  return (value) => scale(Math.log(value));
}

function rootScale(bounds, places) {
  const scale = linearScale(bounds.map(Math.sqrt), places);
  return (value) => scale(Math.sqrt(value));
}

// At most `most` ticks, a round step apart.
function linearTicks([low, high], most) {
  if (low === high) return [{ value: low, text: decimal(low, 0) }];
  const least = (high - low) / (most - 1);
  const power = Math.floor(Math.log10(least));
  const multiple = [1, 2, 5, 10].find((candidate) => candidate * 10 ** power >= least);
  const step = multiple * 10 ** power;
  const places = clamp(multiple === 10 ? -power - 1 : -power, 0, 20);
  const slack = 1e-9; // 0.3 / 0.1 is just under 3
  return sequence(Math.ceil(low / step - slack), Math.floor(high / step + slack))
    .map((steps) => ({ value: steps * step, text: decimal(steps * step, places) }));
}

// Whole numbers only, since every log axis here is a count.
function logTicks([low, high]) {
  const multiples = high / low > 300 ? [1] : [1, 2, 5];
  return sequence(0, Math.ceil(Math.log10(high)))
    .flatMap((power) => multiples.map((multiple) => multiple * 10 ** power))
    .filter((value) => value >= low && value <= high)
    .map((value) => ({ value, text: abbreviated(value) }));
}
