// Drag the states on the Bloch circle, set their priors, and watch their balls.

import { Picture } from "../picture/picture.js";
import { clamp, norm, ORIGIN } from "../vectors.js";
import { addHandle, decimal, slider } from "./controls.js";
import {
  BLOCH_FRAME,
  blochCircle,
  blochSpokes,
  joined,
  optimalSigma,
  STATE_COLORS,
  stateBalls,
} from "./drawings.js";
import { angleOf, blochVector, NAMES, PLANE, reachOf, setPrior, wholeAngle } from "./plane.js";
import { solve } from "./solver.js";

export const DEGREES_PER_STEP = 5;
const LENGTH_PER_STEP = 0.05;
const SPECIAL_ANGLES = 30; // Their multiples are meant.
const SNAP_DISTANCE = 3;
const LEAST_HALF_WIDTH = 0.9; // The picture of the balls keeps its scale until they outgrow it.
const BALL_MARGIN = 1.06;

/** To two decimals, so that a hand can make a state exactly pure. */
function tidyLength(length) {
  return Math.round(100 * clamp(length, 0, 1)) / 100;
}

/** A finger cannot hit a single degree, so the special angles attract it. */
function snapped(angle) {
  const special = SPECIAL_ANGLES * Math.round(angle / SPECIAL_ANGLES);
  return wholeAngle(Math.abs(angle - special) < SNAP_DISTANCE ? special : angle);
}

function placeOf(state) {
  return `${state.angle}°, length ${decimal(state.length, 2)}`;
}

export function priorSlider(model, x) {
  return slider(model, {
    label: `prior of ${NAMES[x]}`,
    color: STATE_COLORS[x],
    max: 1,
    step: 0.01,
    places: 2,
    read: () => model.states[x].prior,
    write: (prior) => setPrior(model.states, model.states[x], prior),
  });
}

/** `root` holds the frames ".bloch" and ".balls", a ".places" line, and maybe ".priors". */
export function mountStates(root, model) {
  const bloch = new Picture(root.querySelector(".bloch"), { plane: PLANE });
  const balls = new Picture(root.querySelector(".balls"), { plane: PLANE });
  model.states.forEach((state, x) => {
    addHandle(model, bloch, {
      text: NAMES[x],
      color: STATE_COLORS[x],
      shape: "round",
      describe: () => `state ${NAMES[x]}: ${placeOf(state)}`,
      at: () => blochVector(state),
      moveTo: (point) => {
        state.angle = snapped(angleOf(point));
        state.length = tidyLength(norm(point));
      },
      step: (right, up) => {
        state.angle = wholeAngle(state.angle + DEGREES_PER_STEP * right);
        state.length = tidyLength(state.length + LENGTH_PER_STEP * up);
      },
    });
    root.querySelector(".priors")?.append(priorSlider(model, x));
  });

  model.watch(() => {
    const optimum = model.showsOptimum && solve(model.balls);
    const reach = reachOf(optimum ? [optimum.sigma] : model.balls);
    bloch.show({ ...BLOCH_FRAME, ...joined(blochCircle(), { shapes: blochSpokes(model.states) }) });
    balls.show({
      middle: ORIGIN,
      half: Math.max(LEAST_HALF_WIDTH, BALL_MARGIN * reach),
      ...joined(stateBalls(model.balls), optimum && optimalSigma(optimum)),
    });
    const places = model.states.map((state, x) => `${NAMES[x]} at ${placeOf(state)}`);
    root.querySelector(".places").textContent = `${places.join("; ")}.`;
  });
}
