// The four cases, each with a prior to change. The last is in 3-D.

import { Picture } from "../picture/picture.js";
import { minus, norm } from "../vectors.js";
import { decimal, say } from "./controls.js";
import { contactArrows, GUIDE, INK, joined, SIGMA_COLOR, stateBalls } from "./drawings.js";
import { listed, PLANE } from "./plane.js";
import { solve } from "./solver.js";
import { priorSlider } from "./states.js";
import { Model } from "./workbench.js";

const CASE_MARGIN = 1.12;
const FIRST_VIEW = { elevation: 20, azimuth: 25 };
const EXAMPLES = [
  [
    { angle: 0, length: 0.2, prior: 0.7 },
    { angle: 100, length: 0.9, prior: 0.16 },
    { angle: 250, length: 0.9, prior: 0.14 },
  ],
  [
    { angle: 345, length: 1, prior: 0.42 },
    { angle: 150, length: 1, prior: 0.38 },
    { angle: 250, length: 0.8, prior: 0.2 },
  ],
  [
    { angle: 0, length: 1, prior: 0.3 },
    { angle: 115, length: 1, prior: 0.36 },
    { angle: 240, length: 0.95, prior: 0.34 },
  ],
  [
    { vector: [0, 0, 1], prior: 0.22 },
    { vector: [0.48, 0.8, -0.36], prior: 0.24 },
    { vector: [0.48, -0.8, -0.36], prior: 0.26 },
    { vector: [-0.96, 0, -0.28], prior: 0.28 },
  ],
];

/** With p the largest prior, radii t - p and p - p_x touch exactly where t and p_x do. */
function asInterior(sigma, balls) {
  const largest = Math.max(...balls.map((ball) => ball.radius));
  return {
    sigma: { ...sigma, radius: sigma.radius - largest },
    balls: balls.map((ball) => ({ ...ball, radius: largest - ball.radius })),
  };
}

function caseContent(model, optimum, isInterior) {
  const enclosing = { sigma: optimum.sigma, balls: model.balls };
  const { sigma, balls } = isInterior ? asInterior(optimum.sigma, model.balls) : enclosing;
  const arrows = contactArrows(sigma, optimum.effects, { color: INK });
  const contacts = arrows.map(({ end }) => ({
    kind: "mark",
    at: end,
    marker: "ring",
    color: INK,
  }));
  const middle = { kind: "mark", at: sigma.center, marker: "plus", color: SIGMA_COLOR, size: 6 };
  const triad = model.states[0].vector ? [{ kind: "triad", color: GUIDE }] : [];
  const reaches = balls.map((ball) => norm(minus(ball.center, sigma.center)) + ball.radius);
  const style = { name: "sigma", color: SIGMA_COLOR, material: "glass", width: 2.4, tint: 0.06 };
  return {
    middle: sigma.center,
    half: CASE_MARGIN * Math.max(sigma.radius, ...reaches),
    ...joined({ shapes: [{ kind: "ball", ...sigma, ...style }] }, stateBalls(balls, sigma.center), {
      shapes: [...arrows, ...contacts, middle, ...triad],
    }),
  };
}

export function mountCases(root) {
  const interior = root.querySelector(".interior");
  root.querySelectorAll(".case").forEach((card, k) => {
    const model = new Model(EXAMPLES[k]);
    const framing = model.states[0].vector ? { view: FIRST_VIEW } : { plane: PLANE };
    const picture = new Picture(card.querySelector(".picture"), framing);
    card.querySelector(".priors").append(priorSlider(model, 0));
    const redraw = () => {
      const optimum = solve(model.balls);
      picture.show(caseContent(model, optimum, interior.checked));
      const { support, score } = optimum;
      const text = `Case ${support.length}: guessing ${listed(support)} scores ${decimal(score)}.`;
      say(card.querySelector(".message"), "plain", text);
    };
    model.watch(redraw);
    interior.addEventListener("change", redraw);
  });
}
