// Shapes as SVG. A shape is plain data with a `kind` and a `color`, and maybe a `name`, which
// becomes its class. Each function below says what else its kind holds.

import { svgElement } from "../elements.js";
import { dot, minus, norm, plus, radians } from "../vectors.js";

const DASHES = { solid: "none", dashed: "7 4", dotted: "2 3" };
const EQUATOR_STEP = 4; // Degrees.
const PERSPECTIVE = 0.4; // A mark at the very front is larger by this share.
const BEHIND = -0.05; // An arrow recedes if the cosine of its angle with the eye is below this.
// Paths of about unit size around the origin.
const MARKERS = {
  dot: { path: "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0", isFilled: true },
  diamond: { path: "M-1.2 0L0-1.2L1.2 0L0 1.2Z", isFilled: true },
  cross: { path: "M-1-1L1 1M-1 1L1-1", isFilled: false },
  plus: { path: "M-1.3 0H1.3M0-1.3V1.3", isFilled: false },
  ring: { path: "M-1.3 0a1.3 1.3 0 1 0 2.6 0a1.3 1.3 0 1 0-2.6 0", isFilled: false },
};

function stroked({ color, width = 1.4, line = "solid" }) {
  return { fill: "none", stroke: color, "stroke-width": width, "stroke-dasharray": DASHES[line] };
}

function pathThrough(camera, points) {
  const pixels = points.map((point) => camera.project(point));
  return `M${pixels.map(({ x, y }) => `${x} ${y}`).join("L")}`;
}

/** The near half is a solid line, and the far half a dotted one. */
function equator(camera, { center, radius, color }) {
  const nearest = Math.atan2(camera.eye[1], camera.eye[0]);
  return ["solid", "dotted"].map((line, half) => {
    const points = [];
    for (let degrees = -90; degrees <= 90; degrees += EQUATOR_STEP) {
      const turn = nearest + radians(degrees + 180 * half);
      points.push(plus(center, [radius * Math.cos(turn), radius * Math.sin(turn), 0]));
    }
    const style = stroked({ color, line, width: 1 });
    return svgElement("path", { d: pathThrough(camera, points), opacity: 0.55, ...style });
  });
}

/** `center`, `radius`; `material` is "solid", "glass" or "wire", and `tint` a flat opacity. */
function ballNodes(camera, shape) {
  const { x, y } = camera.project(shape.center);
  const radius = Math.max(0, camera.scale * shape.radius);
  const outline = svgElement("circle", { cx: x, cy: y, r: radius, ...stroked(shape) });
  if (!camera.isSolid) {
    outline.setAttribute("fill", shape.fill ?? shape.color);
    outline.setAttribute("fill-opacity", shape.tint ?? 0.09);
    return [outline];
  }
  if (shape.material === "solid") {
    outline.setAttribute("stroke-width", 0.7);
    outline.setAttribute("opacity", 0.45);
  }
  return shape.material === "glass" ? [outline, ...equator(camera, shape)] : [outline];
}

/** `points`; `line` is "solid", "dashed" or "dotted". */
function lineNodes(camera, shape) {
  return [svgElement("path", { d: pathThrough(camera, shape.points), ...stroked(shape) })];
}

/** `start`, `end`. In 3-D it is thin if it recedes. */
function arrowNodes(camera, shape) {
  const along = minus(shape.end, shape.start);
  const recedes = camera.isSolid && dot(along, camera.eye) < BEHIND * norm(along);
  const width = (shape.width ?? 2) / (recedes ? 2 : 1);
  const from = camera.project(shape.start);
  const to = camera.project(shape.end);
  const length = Math.hypot(to.x - from.x, to.y - from.y);
  const head = Math.min(length, 6 + 2.5 * width);
  const degrees = (180 / Math.PI) * Math.atan2(to.y - from.y, to.x - from.x);
  const transform = `translate(${to.x} ${to.y}) rotate(${degrees})`;
  const tip = `M0 0L${-head} ${0.4 * head}V${-0.4 * head}Z`;
  return [
    svgElement("path", { d: `M${-length} 0H${-head}`, transform, ...stroked({ ...shape, width }) }),
    svgElement("path", { d: tip, transform, fill: shape.color }),
  ];
}

/** `at`; `marker` names one of MARKERS, and `size` is in pixels. */
function markNodes(camera, { at, color, marker = "dot", size = 4 }) {
  const { x, y, depth } = camera.project(at);
  const nearness = camera.isSolid ? (2 * depth) / camera.side : 0;
  const { path, isFilled } = MARKERS[marker];
  const attributes = {
    d: path,
    transform: `translate(${x} ${y}) scale(${size * (1 + PERSPECTIVE * nearness)})`,
    fill: isFilled ? color : "none",
    stroke: color,
    "stroke-width": 1.7,
    "vector-effect": "non-scaling-stroke",
  };
  return [svgElement("path", attributes)];
}

const TRIAD_CORNER = 34;
const TRIAD_ARM = 20;
const TRIAD_GAP = 8;

/** The directions of x, y and z, in the lower left corner. */
function triadNodes(camera, { color }) {
  const group = svgElement("g", {
    transform: `translate(${TRIAD_CORNER} ${camera.side - TRIAD_CORNER})`,
  });
  ["x", "y", "z"].forEach((name, k) => {
    const x = TRIAD_ARM * camera.right[k];
    const y = -TRIAD_ARM * camera.up[k];
    const beyond = 1 + TRIAD_GAP / Math.max(TRIAD_GAP, Math.hypot(x, y));
    group.append(
      svgElement("path", { d: `M0 0L${x} ${y}`, ...stroked({ color, width: 1 }) }),
      svgElement("text", { x: beyond * x, y: beyond * y, fill: color }, name),
    );
  });
  return [group];
}

const NODES_OF_KIND = {
  ball: ballNodes,
  line: lineNodes,
  arrow: arrowNodes,
  mark: markNodes,
  triad: triadNodes,
};

export function drawShape(camera, shape) {
  const nodes = NODES_OF_KIND[shape.kind](camera, shape);
  return svgElement("g", { class: shape.name ?? shape.kind }, ...nodes);
}
