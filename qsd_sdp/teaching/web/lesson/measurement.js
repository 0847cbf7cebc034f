// The primal: aim the effects of a measurement, and watch its score.

import { Picture } from "../picture/picture.js";
import { minus, ORIGIN, plus, times } from "../vectors.js";
import { addHandle, checkbox, decimal, fillTable, say } from "./controls.js";
import {
  BLOCH_FRAME,
  blochCircle,
  effectArrows,
  joined,
  namedPoints,
  optimalEffects,
  STATE_COLORS,
} from "./drawings.js";
import { angleOf, blochVector, direction, NAMES, PLANE } from "./plane.js";
import { traceOfProduct } from "./solver.js";
import { DEGREES_PER_STEP } from "./states.js";

export const NOT_A_MEASUREMENT =
  "Not a measurement: the three directions lie in one half of the circle, so no weights can " +
  "make them cancel. Spread them out, or switch a guess off.";
const HANDLE_CIRCLE = { center: ORIGIN, radius: 1.2 }; // Outside the states, so it hides none.

export function outcomeBoxes(bench) {
  return bench.outcomes.map((outcome, x) =>
    checkbox(bench, {
      label: `guess ${NAMES[x]}`,
      read: () => outcome.isUsed,
      write: (isUsed) => bench.use(outcome, isUsed),
      isLocked: () => outcome.isUsed && bench.usedOutcomes.length === 1,
    }),
  );
}

/** A handle for each effect's direction, on the circle that `circle()` gives. */
export function addEffectHandles(bench, picture, circle) {
  bench.outcomes.forEach((outcome, x) => {
    addHandle(bench, picture, {
      text: NAMES[x],
      color: STATE_COLORS[x],
      shape: "square",
      describe: () => `effect ${NAMES[x]}: ${outcome.angle}°`,
      at: () => {
        const hasDirection = outcome.isUsed && bench.usedOutcomes.length > 1;
        const { center, radius } = circle();
        return hasDirection ? plus(center, times(radius, direction(outcome.angle))) : null;
      },
      moveTo: (point) => bench.aim(outcome, angleOf(minus(point, circle().center))),
      step: (right, up) => bench.aim(outcome, outcome.angle + DEGREES_PER_STEP * (right + up)),
    });
  });
}

/** Dotted lines from the centre to the handles. */
export function aimingLines(bench, { center, radius }) {
  if (bench.usedOutcomes.length === 1) {
    return [];
  }
  return bench.usedOutcomes.map((outcome) => ({
    kind: "line",
    points: [center, plus(center, times(radius, direction(outcome.angle)))],
    color: STATE_COLORS[bench.outcomes.indexOf(outcome)],
    line: "dotted",
  }));
}

export function mountMeasurement(root, bench) {
  const picture = new Picture(root.querySelector(".picture"), { plane: PLANE });
  addEffectHandles(bench, picture, () => HANDLE_CIRCLE);
  root.querySelector(".outcomes").append(...outcomeBoxes(bench));

  bench.watch(() => {
    const { effects, balls } = bench;
    const circle = blochCircle();
    picture.show({
      ...BLOCH_FRAME,
      ...joined(
        { shapes: [...circle.shapes, ...aimingLines(bench, HANDLE_CIRCLE)] },
        { shapes: effectArrows(effects ?? [], { width: 3 }) },
        bench.showsOptimum && optimalEffects(bench.optimum),
        namedPoints(bench.states.map(blochVector), ORIGIN),
      ),
    });
    const rows = balls.map((ball, x) => {
      const numbers = effects && [effects[x].radius, traceOfProduct(effects[x], ball)];
      return { cells: [NAMES[x], ...(numbers?.map((value) => decimal(value)) ?? ["–", "–"])] };
    });
    fillTable(root.querySelector("table"), rows);
    const message = root.querySelector(".message");
    if (effects) {
      say(message, "plain", `Your measurement scores ${decimal(bench.score)}. Can you raise that?`);
    } else {
      say(message, "bad", NOT_A_MEASUREMENT);
    }
  });
}
