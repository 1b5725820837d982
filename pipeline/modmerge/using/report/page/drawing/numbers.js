// Arithmetic that JavaScript lacks.

function sum(numbers) {
  return numbers.reduce((total, number) => total + number, 0);
}

function greatest(numbers) {
  return numbers.reduce((most, number) => Math.max(most, number), -Infinity);
}

// From `first` to `last`, both included.
function sequence(first, last, step = 1) {
  return Array.from({ length: Math.floor((last - first) / step) + 1 }, (_, place) => first + place * step);
}

function clamp(value, low, high) {
  return Math.max(low, Math.min(high, value));
}
