// The dual: move and shrink a sigma, and watch its trace and its constraints.

import { Picture } from "../picture/picture.js";
import { clamp, minus, norm, plus, times } from "../vectors.js";
import { addHandle, button, decimal, fillTable, say, slider } from "./controls.js";
import { joined, optimalSigma, SIGMA_COLOR, stateBalls, trialSigma } from "./drawings.js";
import { direction, listed, NAMES, PLANE } from "./plane.js";
import { leastEigenvalue } from "./solver.js";
import { TRACE_STEP } from "./workbench.js";

const HALF_WIDTH = 1.1; // Around the sum of the states, whose ball of radius 1 holds all others.
const LARGEST_TRACE = 1.1;
const DISTANCE_PER_STEP = 0.01;
const RIM_ANGLE = 45; // Where the handle for the radius sits.
const TOUCHING = 0.002; // An eigenvalue below this looks like a contact.

function setTrace(bench, trace) {
  const radius = TRACE_STEP * Math.round(clamp(trace, 0, LARGEST_TRACE) / TRACE_STEP);
  bench.sigma = { ...bench.sigma, radius };
}

/** The centre stays within the sum of the states, where the optimal one is. */
function setCenter(bench, point) {
  const middle = bench.sumOfStates.center;
  const offset = minus(point, middle);
  const center = plus(middle, times(1 / Math.max(1, norm(offset)), offset));
  bench.sigma = { ...bench.sigma, center };
}

/** The picture in `root`, with a handle for sigma's centre and the controls for its trace. */
export function sigmaPicture(root, bench) {
  const picture = new Picture(root.querySelector(".picture"), { plane: PLANE });
  addHandle(bench, picture, {
    text: "σ",
    color: SIGMA_COLOR,
    shape: "round",
    describe: () => {
      const [x, , z] = bench.sigma.center;
      return `centre of sigma: x ${decimal(x)}, z ${decimal(z)}`;
    },
    at: () => bench.sigma.center,
    moveTo: (point) => setCenter(bench, point),
    step: (right, up) =>
      setCenter(bench, plus(bench.sigma.center, times(DISTANCE_PER_STEP, [right, 0, up]))),
  });
  root.querySelector(".trace").append(
    slider(bench, {
      label: "trace of σ",
      color: SIGMA_COLOR,
      max: LARGEST_TRACE,
      step: TRACE_STEP,
      places: 3,
      read: () => bench.sigma.radius,
      write: (trace) => setTrace(bench, trace),
    }),
    button(bench, "Fit σ, keeping its centre", () => bench.fitSigma()),
  );
  return picture;
}

export function sigmaContent(bench, overlay = {}) {
  const balls = bench.balls;
  return {
    middle: bench.sumOfStates.center,
    half: HALF_WIDTH,
    ...joined(
      trialSigma(
        bench.sigma,
        bench.broken.map((x) => balls[x]),
      ),
      stateBalls(balls, bench.sigma.center),
      overlay,
      bench.showsOptimum && optimalSigma(bench.optimum),
    ),
  };
}

export function brokenConstraints(bench) {
  const subject = bench.broken.length === 1 ? "constraint for" : "constraints for";
  const verb = bench.broken.length === 1 ? "is" : "are";
  return `Not feasible: the ${subject} ${listed(bench.broken)} ${verb} broken, so σ bounds nothing.`;
}

function constraintRow(bench, x) {
  const eigenvalue = leastEigenvalue(bench.sigma, bench.balls[x]);
  const cells = [NAMES[x], decimal(eigenvalue, 4)];
  if (bench.broken.includes(x)) {
    return { cells: [...cells, "sticks out"], tone: "bad" };
  }
  return { cells: [...cells, eigenvalue < TOUCHING ? "touches" : "has room"] };
}

export function mountSigma(root, bench) {
  const picture = sigmaPicture(root, bench);
  addHandle(bench, picture, {
    text: "t",
    color: SIGMA_COLOR,
    shape: "square",
    describe: () => `radius of sigma: ${decimal(bench.sigma.radius)}`,
    at: () => plus(bench.sigma.center, times(bench.sigma.radius, direction(RIM_ANGLE))),
    moveTo: (point) => setTrace(bench, norm(minus(point, bench.sigma.center))),
    step: (right, up) => setTrace(bench, bench.sigma.radius + DISTANCE_PER_STEP * (right + up)),
  });

  bench.watch(() => {
    picture.show(sigmaContent(bench));
    fillTable(
      root.querySelector("table"),
      bench.states.map((_, x) => constraintRow(bench, x)),
    );
    const message = root.querySelector(".message");
    if (bench.broken.length > 0) {
      say(message, "bad", brokenConstraints(bench));
    } else {
      const trace = decimal(bench.sigma.radius);
      say(
        message,
        "plain",
        `Feasible: no measurement scores more than ${trace}. Can you lower that?`,
      );
    }
  });
}
