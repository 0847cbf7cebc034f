// Both sides at once: the gap, state by state, and the scoreboard that stays in sight.

import { minus } from "../vectors.js";
import { decimal, fillTable, say } from "./controls.js";
import { contactArrows } from "./drawings.js";
import { addEffectHandles, aimingLines, NOT_A_MEASUREMENT, outcomeBoxes } from "./measurement.js";
import { NAMES } from "./plane.js";
import { brokenConstraints, sigmaContent, sigmaPicture } from "./sigma.js";
import { traceOfProduct } from "./solver.js";
import { CLOSE_ENOUGH, ROUNDING } from "./workbench.js";

const HANDLE_DISTANCE = 0.12; // From sigma's surface, so that a handle hides no point of contact.

function shareRow({ sigma, balls, effects }, x) {
  if (effects === null) {
    return { cells: [NAMES[x], "–"] };
  }
  const { center, radius } = balls[x];
  const slack = { center: minus(sigma.center, center), radius: sigma.radius - radius };
  const share = traceOfProduct(effects[x], slack);
  return { cells: [NAMES[x], decimal(share, 4)], tone: share < -ROUNDING ? "bad" : "plain" };
}

function verdictOn(bench) {
  if (bench.effects === null) {
    return ["bad", NOT_A_MEASUREMENT];
  }
  if (bench.broken.length > 0) {
    return ["bad", brokenConstraints(bench)];
  }
  if (bench.gap >= CLOSE_ENOUGH) {
    return ["plain", `The gap is ${decimal(bench.gap)}. Bring it below ${CLOSE_ENOUGH}.`];
  }
  const bounds = `${decimal(bench.score, 4)} and ${decimal(bench.sigma.radius, 4)}`;
  return [
    "good",
    `The gap is closed. You have proved that the optimum lies between ${bounds}, with no solver.`,
  ];
}

export function mountGap(root, bench) {
  const picture = sigmaPicture(root, bench);
  const handleCircle = () => ({ ...bench.sigma, radius: bench.sigma.radius + HANDLE_DISTANCE });
  addEffectHandles(bench, picture, handleCircle);
  root.querySelector(".outcomes").append(...outcomeBoxes(bench));

  bench.watch(() => {
    const arrows = contactArrows(bench.sigma, bench.effects ?? [], { width: 2.5 });
    picture.show(
      sigmaContent(bench, { shapes: [...aimingLines(bench, handleCircle()), ...arrows] }),
    );
    fillTable(
      root.querySelector("table"),
      bench.states.map((_, x) => shareRow(bench, x)),
    );
    say(root.querySelector(".message"), ...verdictOn(bench));
  });
}

/** A line from 0 to 1. The score rules out its left end, and a feasible trace its right end. */
export function mountScoreboard(root, bench) {
  const part = (name) => root.querySelector(`.${name}`);
  part("reveal").addEventListener("click", () =>
    bench.change(() => {
      bench.showsOptimum = !bench.showsOptimum;
    }),
  );

  bench.watch(() => {
    const { score, gap, showsOptimum } = bench;
    const trace = bench.broken.length === 0 ? bench.sigma.radius : null;
    for (const [name, value] of Object.entries({ score, gap, trace })) {
      part(`${name}-value`).textContent = value === null ? "none" : decimal(value);
    }
    part("below").style.width = `${100 * (score ?? 0)}%`;
    part("above").style.width = `${100 * Math.max(0, 1 - (trace ?? 1))}%`;
    root.classList.toggle("closed", gap !== null && gap < CLOSE_ENOUGH);

    const optimum = showsOptimum ? bench.optimum.sigma.radius : null;
    part("reveal").textContent = showsOptimum
      ? `Hide the optimum ${decimal(optimum, 4)}`
      : "Show the optimum";
    part("needle").hidden = !showsOptimum;
    part("needle").style.left = showsOptimum ? `${100 * optimum}%` : "";
  });
}
