// The exercises. The solver works out each answer when the student asks for a check.

import { minus, norm } from "../vectors.js";
import { say } from "./controls.js";
import { ballsOf, blochVector, NAMES } from "./plane.js";
import { leastEigenvalue, solve } from "./solver.js";
import { mountStates } from "./states.js";
import { Model, ROUNDING } from "./workbench.js";

const THREE_DECIMALS = 0.001;
// These rule out the trivial answers: equal states, and states that are never sent.
const DISTINCT = 0.1;
const LEAST_PRIOR = 0.1;
const NUMBER = /^(?<top>\d*\.?\d+)(?:\/(?<bottom>\d*\.?\d+)|(?<percent>%))?$/;

function pure(angles, priors = angles.map(() => 1 / angles.length)) {
  return angles.map((angle, x) => ({ angle, length: 1, prior: priors[x] }));
}

/** Reads 0.75, 0,75, 3/4 and 75%. NaN for anything else. */
function typedNumber(text) {
  const parts = NUMBER.exec(text.replaceAll(/\s/g, "").replaceAll(",", "."))?.groups;
  return parts ? Number(parts.top) / Number(parts.bottom ?? (parts.percent ? 100 : 1)) : Number.NaN;
}

// Each function below sets an exercise up, and returns its check. A check gives what is wrong with
// the answer, or null if nothing is.

function askForOptimum(states) {
  return (form) => () => {
    const answer = typedNumber(form.elements.answer.value);
    if (!Number.isFinite(answer)) {
      return "Type a number, such as 0.123 or 1/8.";
    }
    const { score } = solve(ballsOf(states));
    if (Math.abs(answer - score) < THREE_DECIMALS) {
      return null;
    }
    return answer < score
      ? "Not yet: some measurement scores more than that."
      : "Not yet: some feasible σ has a smaller trace than that.";
  };
}

function askForBrokenConstraint(form) {
  const balls = ballsOf(pure([0, 90, 180], [0.4, 0.3, 0.3]));
  const sigma = { center: [0, 0, 0.15], radius: 0.7 };
  return () => {
    const chosen = form.elements.answer.value;
    if (chosen === "") {
      return "Choose an answer.";
    }
    const broken = balls.findIndex((ball) => leastEigenvalue(sigma, ball) < -ROUNDING);
    return chosen === (NAMES[broken] ?? "none") ? null : "Not yet.";
  };
}

function ownStates(form) {
  const model = new Model(pure([0, 120, 240]));
  mountStates(form, model);
  return model;
}

function statesAreApart(model) {
  const vectors = model.states.map(blochVector);
  return vectors.every((a, x) => vectors.slice(0, x).every((b) => norm(minus(a, b)) >= DISTINCT));
}

function askForUselessMeasuring(form) {
  const model = ownStates(form);
  return () => {
    if (model.states.some((state) => state.prior < LEAST_PRIOR - ROUNDING)) {
      return `Not yet: every prior must be at least ${LEAST_PRIOR}.`;
    }
    if (!statesAreApart(model)) {
      return "Not yet: two of the states are almost the same.";
    }
    return solve(model.balls).support.length === 1 ? null : "Not yet: measuring still helps.";
  };
}

function askForNearlyGuessable(form) {
  const model = ownStates(form);
  return () => {
    const { sigma, effects } = solve(model.balls);
    if (!statesAreApart(model)) {
      return "Not yet: two of the states are almost the same.";
    }
    const unused = effects.findIndex((effect) => effect.radius < ROUNDING);
    if (unused < 0) {
      return "Not yet: the best measurement guesses all three.";
    }
    const touches = leastEigenvalue(sigma, model.balls[unused]) < ROUNDING;
    return touches ? null : `Not yet: ${NAMES[unused]} is never guessed, but it does not touch σ.`;
  };
}

const EXERCISES = {
  helstrom: askForOptimum(pure([0, 90])),
  constraint: askForBrokenConstraint,
  bb84: askForOptimum(pure([0, 90, 180, 270])),
  useless: askForUselessMeasuring,
  nearly: askForNearlyGuessable,
};

export function mountExercises(root) {
  for (const form of root.querySelectorAll("form")) {
    const check = EXERCISES[form.id](form);
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      const fault = check();
      say(form.querySelector(".message"), fault ? "bad" : "good", fault ?? "Correct.");
      form.querySelector(".moral").hidden = fault !== null;
    });
  }
}
