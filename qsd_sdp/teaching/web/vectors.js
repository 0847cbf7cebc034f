// Vectors in three dimensions, as arrays [x, y, z].

export const ORIGIN = [0, 0, 0];

export function plus(a, b) {
  return a.map((value, k) => value + b[k]);
}

export function minus(a, b) {
  return a.map((value, k) => value - b[k]);
}

export function times(factor, a) {
  return a.map((value) => factor * value);
}

export function dot(a, b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

export function cross(a, b) {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

export function norm(a) {
  return Math.hypot(...a);
}

export function total(numbers) {
  return numbers.reduce((sum, number) => sum + number, 0);
}

/** The sum of weights[k] times vectors[k]. */
export function combination(weights, vectors) {
  return vectors.reduce((sum, vector, k) => plus(sum, times(weights[k], vector)), ORIGIN);
}

export function clamp(value, low, high) {
  return Math.min(high, Math.max(low, value));
}

export function radians(degrees) {
  return (degrees * Math.PI) / 180;
}
