// The pieces of the lesson's pictures, as shapes and labels.

import { minus, norm, ORIGIN, plus, times } from "../vectors.js";
import { blochVector, NAMES } from "./plane.js";
import { ROUNDING } from "./workbench.js";

// These stay apart for readers with any colour vision, and the names tell them apart too.
export const STATE_COLORS = ["#C77700", "#008A66", "#B5558E", "#5B6BD6"];
export const SIGMA_COLOR = "#0072B2";
const SIGMA_FILL = "#EDF5FA";
const BROKEN_COLOR = "#D7191C";
export const INK = "#222222";
export const GUIDE = "#66788C";
export const BLOCH_FRAME = { middle: ORIGIN, half: 1.38 };
const KET_GAP = 22; // Pixels, which leave room for a handle on the circle.

export function blochCircle() {
  const poles = { "|0⟩": [0, 0, 1], "|+⟩": [1, 0, 0], "|1⟩": [0, 0, -1], "|−⟩": [-1, 0, 0] };
  const spokes = Object.values(poles).map((pole) => [ORIGIN, pole]);
  return {
    shapes: [
      { kind: "ball", center: ORIGIN, radius: 1, color: GUIDE, tint: 0.06 },
      ...spokes.map((points) => ({ kind: "line", points, color: GUIDE, width: 0.6 })),
    ],
    labels: Object.entries(poles).map(([content, at]) => ({ content, at, away: at, gap: KET_GAP })),
  };
}

export function blochSpokes(states) {
  return states.map((state, x) => ({
    kind: "line",
    points: [ORIGIN, blochVector(state)],
    color: STATE_COLORS[x],
  }));
}

/** A mark and a name at each point, with the names turned away from `middle`. */
export function namedPoints(points, middle) {
  return {
    shapes: points.map((at, x) => ({ kind: "mark", at, color: STATE_COLORS[x] })),
    labels: points.map((at, x) => {
      const [right, depth, up] = minus(at, middle);
      // An arrow may run through the point, so its name goes to the side.
      return { content: NAMES[x], at, away: [up, depth, -right] };
    }),
  };
}

export function stateBalls(balls, middle = ORIGIN) {
  const centers = balls.map((ball) => ball.center);
  const shapes = balls.map((ball, x) => ({
    kind: "ball",
    name: `ball-${NAMES[x]}`,
    ...ball,
    color: STATE_COLORS[x],
    material: "solid",
    tint: 0.13,
  }));
  return joined({ shapes }, namedPoints(centers, middle));
}

/** The parts of balls that stick out are red: sigma is painted over the rest of them. */
export function trialSigma(sigma, brokenBalls) {
  const alarms = brokenBalls.map((ball) => ({
    kind: "ball",
    name: "broken",
    ...ball,
    color: BROKEN_COLOR,
    width: 5,
    tint: 0.7,
  }));
  const style = { color: SIGMA_COLOR, fill: SIGMA_FILL, tint: 1, width: 2.4 };
  return { shapes: [...alarms, { kind: "ball", name: "sigma", ...sigma, ...style }] };
}

/** An arrow from sigma's centre to its surface for each effect that has a direction. */
export function contactArrows(sigma, effects, style) {
  return effects.flatMap((effect, x) => {
    if (norm(effect.center) < ROUNDING) {
      return [];
    }
    const end = plus(sigma.center, times(sigma.radius / effect.radius, effect.center));
    return [{ kind: "arrow", start: sigma.center, end, color: STATE_COLORS[x], ...style }];
  });
}

/** The optimum as an overlay, in black dashes. */
export function optimalSigma({ sigma, effects }) {
  const style = { name: "optimum", color: INK, line: "dashed", width: 1.3 };
  return {
    shapes: [
      { kind: "ball", ...sigma, ...style, tint: 0 },
      ...contactArrows(sigma, effects, style),
    ],
  };
}

/** Arrows from the origin that are as long as the effects' traces. */
export function effectArrows(effects, style) {
  return effects.map((effect, x) => ({
    kind: "arrow",
    start: ORIGIN,
    end: effect.center,
    color: STATE_COLORS[x],
    ...style,
  }));
}

export function optimalEffects({ effects }) {
  return {
    shapes: effectArrows(effects, { name: "optimum", color: INK, line: "dashed", width: 1.3 }),
  };
}

/** Later pieces are drawn over earlier ones. What is no piece, such as `false`, is left out. */
export function joined(...pieces) {
  return {
    shapes: pieces.flatMap((piece) => piece?.shapes ?? []),
    labels: pieces.flatMap((piece) => piece?.labels ?? []),
  };
}
