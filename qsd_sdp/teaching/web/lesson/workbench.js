// What the student has made so far: three states, a measurement and a sigma.

import { combination, radians, times, total } from "../vectors.js";
import { ballsOf, direction, wholeAngle } from "./plane.js";
import { enclosingFrom, IDENTITY, leastEigenvalue, scoreOf, solve, ZERO } from "./solver.js";

export const ROUNDING = 1e-9;
/** A gap below this counts as closed. It is about two pixels of a picture. */
export const CLOSE_ENOUGH = 0.01;
export const TRACE_STEP = 0.001;

/** Something that the page shows in several places. `change` redraws them all. */
export class Model {
  constructor(states) {
    this.states = states;
    this.views = [];
  }

  get balls() {
    return ballsOf(this.states);
  }

  watch(view) {
    this.views.push(view);
    view();
  }

  change(edit) {
    edit();
    for (const view of this.views) {
      view();
    }
  }
}

export class Workbench extends Model {
  constructor(states, angles) {
    super(states);
    // For each guess: whether the measurement has that outcome, and its effect's direction.
    this.outcomes = angles.map((angle) => ({ angle, isUsed: true }));
    this.sigma = this.sumOfStates;
    this.showsOptimum = false;
  }

  /** This sigma is always feasible, and its trace is 1. */
  get sumOfStates() {
    const centers = this.balls.map((ball) => ball.center);
    return { center: combination([1, 1, 1], centers), radius: 1 };
  }

  get usedOutcomes() {
    return this.outcomes.filter((outcome) => outcome.isUsed);
  }

  /** Null if no weights make effects in these directions sum to the identity. */
  get effects() {
    if (this.usedOutcomes.length === 1) {
      return this.outcomes.map((outcome) => (outcome.isUsed ? IDENTITY : ZERO));
    }
    const weights = this.weights;
    if (!weights.every((weight) => Number.isFinite(weight) && weight > -ROUNDING)) {
      return null;
    }
    return this.outcomes.map((outcome, x) => ({
      center: times(weights[x], direction(outcome.angle)),
      radius: weights[x],
    }));
  }

  /** The traces, with sum 2, that make the weighted directions cancel. */
  get weights() {
    if (this.usedOutcomes.length === 2) {
      return this.outcomes.map((outcome) => (outcome.isUsed ? 1 : 0));
    }
    // By the law of sines, each is in proportion to the sine between the other two directions.
    const [a, b, c] = this.outcomes.map((outcome) => radians(outcome.angle));
    const sines = [Math.sin(c - b), Math.sin(a - c), Math.sin(b - a)];
    const sum = total(sines);
    return Math.abs(sum) < ROUNDING ? [Number.NaN] : times(2 / sum, sines);
  }

  get score() {
    const effects = this.effects;
    return effects && scoreOf(effects, this.balls);
  }

  /** The states whose balls stick out of sigma. */
  get broken() {
    const balls = this.balls;
    return [...balls.keys()].filter((x) => leastEigenvalue(this.sigma, balls[x]) < -ROUNDING);
  }

  /** Null unless both the measurement and sigma are feasible. */
  get gap() {
    return this.score === null || this.broken.length > 0 ? null : this.sigma.radius - this.score;
  }

  get optimum() {
    return solve(this.balls);
  }

  /** Two outcomes are a projective measurement, so the other one stays opposite. */
  aim(outcome, angle) {
    outcome.angle = wholeAngle(angle);
    if (this.usedOutcomes.length === 2) {
      this.usedOutcomes.find((other) => other !== outcome).angle = wholeAngle(angle + 180);
    }
  }

  use(outcome, isUsed) {
    outcome.isUsed = isUsed;
    const kept = this.usedOutcomes.find((other) => other !== outcome);
    this.aim(kept, kept.angle);
  }

  fitSigma() {
    const { center, radius } = enclosingFrom(this.sigma.center, this.balls);
    this.sigma = { center, radius: TRACE_STEP * Math.ceil((radius - ROUNDING / 2) / TRACE_STEP) };
  }
}
