// The lesson's states lie in the x-z plane. Angles are in degrees, clockwise from the z axis.

import { norm, radians, times } from "../vectors.js";

export const PLANE = [
  [1, 0, 0],
  [0, 0, 1],
];
export const NAMES = ["A", "B", "C", "D"];

export function direction(angle) {
  return [Math.sin(radians(angle)), 0, Math.cos(radians(angle))];
}

/** To the nearest whole degree from 0 to 359, so that a hand can hit an angle exactly. */
export function wholeAngle(angle) {
  return ((Math.round(angle) % 360) + 360) % 360;
}

export function angleOf([x, , z]) {
  return (180 / Math.PI) * Math.atan2(x, z);
}

/** A state has an `angle` and a `length`, or a `vector` off the plane; and a `prior`. */
export function blochVector(state) {
  return state.vector ?? times(state.length, direction(state.angle));
}

export function ballsOf(states) {
  return states.map((state) => ({
    center: times(state.prior, blochVector(state)),
    radius: state.prior,
  }));
}

/** How far the balls reach from the origin. */
export function reachOf(balls) {
  return Math.max(...balls.map((ball) => norm(ball.center) + ball.radius));
}

/** Give one state this prior. The others share the rest in their old proportions. */
export function setPrior(states, changed, prior) {
  const others = states.filter((state) => state !== changed);
  const rest = others.reduce((sum, state) => sum + state.prior, 0);
  for (const state of others) {
    state.prior = (1 - prior) * (rest > 0 ? state.prior / rest : 1 / others.length);
  }
  changed.prior = prior;
}

/** "A", "A and B", "A, B and C". */
export function listed(indices) {
  return new Intl.ListFormat("en-GB").format(indices.map((x) => NAMES[x]));
}
