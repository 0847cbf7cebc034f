// Qubit state discrimination for a handful of states, by the four cases of Deconinck and Terhal.
//
// An operator (radius I + center.pauli)/2 is the ball {center, radius}, so its trace is its radius.
// That goes for a state times its prior, for sigma, and for an effect.

import { combination, dot, minus, norm, ORIGIN, plus, times, total } from "../vectors.js";

const MOST_OUTCOMES = 4;
const CLOSED_GAP = 1e-13; // A gap below this is rounding.
export const ZERO = { center: ORIGIN, radius: 0 };
export const IDENTITY = { center: ORIGIN, radius: 2 };

export function traceOfProduct(a, b) {
  return (a.radius * b.radius + dot(a.center, b.center)) / 2;
}

/** The probability that these effects guess right. */
export function scoreOf(effects, balls) {
  return total(balls.map((ball, x) => traceOfProduct(effects[x], ball)));
}

/** The least eigenvalue of sigma minus the state. It is negative if the state's ball sticks out. */
export function leastEigenvalue(sigma, ball) {
  return (sigma.radius - ball.radius - norm(minus(ball.center, sigma.center))) / 2;
}

/** The smallest feasible sigma with this centre. */
export function enclosingFrom(center, balls) {
  const reaches = balls.map((ball) => norm(minus(ball.center, center)) + ball.radius);
  return { center, radius: Math.max(...reaches) };
}

function subsetsOf(indices, size) {
  if (size === 0) {
    return [[]];
  }
  return indices.flatMap((first, k) =>
    subsetsOf(indices.slice(k + 1), size - 1).map((rest) => [first, ...rest]),
  );
}

/**
 * The centre of the ball that touches all of these from outside, as weights of their centres.
 *
 * Put the first centre at the origin, and let the wanted centre y be at a distance u from it.
 * Subtracting the first tangency from another leaves d.y = (d.d - e^2)/2 + u e, where d and e are
 * the differences of the centres and of the radii. So y is linear in u, and y.y = u^2 is quadratic.
 */
function tangentWeights([first, ...others]) {
  // Gram and Schmidt make the edges d orthogonal. Each keeps its right side, and its own makeup
  // as weights of the centres.
  const edges = [];
  others.forEach((ball, k) => {
    let vector = minus(ball.center, first.center);
    let slope = ball.radius - first.radius;
    let offset = (dot(vector, vector) - slope * slope) / 2;
    let makeup = [-1, ...others.map((_, j) => (j === k ? 1 : 0))];
    for (const edge of edges) {
      const share = dot(vector, edge.vector) / edge.square;
      vector = minus(vector, times(share, edge.vector));
      makeup = minus(makeup, times(share, edge.makeup));
      slope -= share * edge.slope;
      offset -= share * edge.offset;
    }
    edges.push({ vector, slope, offset, makeup, square: dot(vector, vector) });
  });

  const constant = total(edges.map((edge) => edge.offset ** 2 / edge.square));
  const mixed = total(edges.map((edge) => (edge.offset * edge.slope) / edge.square));
  const quadratic = 1 - total(edges.map((edge) => edge.slope ** 2 / edge.square));
  const distance = constant / (Math.sqrt(mixed * mixed + quadratic * constant) - mixed);

  let weights = [1, ...others.map(() => 0)];
  for (const edge of edges) {
    weights = plus(
      weights,
      times((edge.offset + distance * edge.slope) / edge.square, edge.makeup),
    );
  }
  return weights;
}

/**
 * A measurement that guesses only `support`, and a feasible sigma. Null if the geometry is
 * degenerate, and then a smaller subset does as well.
 *
 * Any weights that are not negative give effects that sum to the identity. So both bounds are
 * true, however good or bad the subset is, and their gap judges it.
 */
function attempt(balls, support) {
  // With the largest ball first, nothing cancels in the quadratic's root.
  const order = [...support].sort((x, y) => balls[y].radius - balls[x].radius);
  const chosen = order.map((x) => balls[x]);
  const clipped = tangentWeights(chosen).map((weight) => Math.max(0, weight));
  const weights = times(1 / total(clipped), clipped);
  const centers = chosen.map((ball) => ball.center);
  // Differences of the centres keep their accuracy where the states nearly coincide.
  const arrows = centers.map((own) =>
    combination(
      weights,
      centers.map((other) => minus(own, other)),
    ),
  );
  const spread = total(arrows.map((arrow, k) => weights[k] * norm(arrow)));

  const effects = balls.map(() => ZERO);
  order.forEach((x, k) => {
    const center = times((2 * weights[k]) / spread, arrows[k]);
    effects[x] = support.length === 1 ? IDENTITY : { center, radius: norm(center) };
  });
  const sigma = enclosingFrom(combination(weights, centers), balls);
  const score = scoreOf(effects, balls);
  const gap = sigma.radius - score;
  return Number.isFinite(gap) ? { support, effects, sigma, score, gap } : null;
}

/** Try subsets of one to four states, and take the first that closes the gap. */
export function solve(balls) {
  let best = null;
  for (let size = 1; size <= MOST_OUTCOMES; size++) {
    for (const support of subsetsOf([...balls.keys()], size)) {
      const found = attempt(balls, support);
      if (found && (best === null || found.gap < best.gap)) {
        best = found;
      }
      if (best.gap < CLOSED_GAP) {
        return best;
      }
    }
  }
  return best;
}
