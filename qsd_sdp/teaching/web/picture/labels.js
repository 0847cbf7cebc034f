// Each label takes a free spot near its point, and prefers the side that `away` points to.

import { element } from "../elements.js";
import { clamp, dot, radians } from "../vectors.js";

const TURNS = [0, 40, -40, 80, -80, 120, -120, 180]; // Degrees from the preferred side.
const DISTANCES = [0, 12, 26, 42]; // Pixels beyond the label's own gap.
const USUAL_GAP = 7;
const MARK_ROOM = 10; // The width of the square that is kept free around a mark.

function overlap(a, b) {
  return (
    Math.abs(a.x - b.x) < (a.width + b.width) / 2 && Math.abs(a.y - b.y) < (a.height + b.height) / 2
  );
}

function spotsFor(camera, { at, away, gap = USUAL_GAP }, width, height) {
  const anchor = camera.project(at);
  const preferred = Math.atan2(-dot(away, camera.up), dot(away, camera.right));
  return DISTANCES.flatMap((distance) =>
    TURNS.map((turn) => {
      const angle = preferred + radians(turn);
      const x = anchor.x + (width / 2 + gap + distance) * Math.cos(angle);
      const y = anchor.y + (height / 2 + gap + distance) * Math.sin(angle);
      return {
        x: clamp(x, width / 2, camera.side - width / 2),
        y: clamp(y, height / 2, camera.side - height / 2),
        width,
        height,
      };
    }),
  );
}

/** A label has `at`, `away`, and `content`: a text or a node. `marks` are points to keep clear. */
export function placeLabels(layer, camera, labels, marks) {
  const nodes = labels.map((label) => element("span", { class: "label" }, label.content));
  layer.replaceChildren(...nodes);
  const sizes = nodes.map((node) => [node.offsetWidth, node.offsetHeight]);
  const taken = marks.map((at) => ({ ...camera.project(at), width: MARK_ROOM, height: MARK_ROOM }));
  labels.forEach((label, k) => {
    const spots = spotsFor(camera, label, ...sizes[k]);
    const spot = spots.find((each) => !taken.some((other) => overlap(each, other))) ?? spots[0];
    taken.push(spot);
    nodes[k].style.left = `${spot.x}px`;
    nodes[k].style.top = `${spot.y}px`;
    nodes[k].style.color = label.color ?? "";
  });
}
