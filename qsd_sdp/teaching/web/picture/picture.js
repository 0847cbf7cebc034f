// A square picture of shapes and labels: flat on a plane, or in 3-D, where the reader turns it.

import { element, onArrowKeys, onDrag, svgElement } from "../elements.js";
import { clamp } from "../vectors.js";
import { Camera, planeSeenFrom } from "./camera.js";
import { placeLabels } from "./labels.js";
import { shade } from "./shading.js";
import { drawShape } from "./shapes.js";

const DEGREES_PER_PIXEL = 0.5;
const DEGREES_PER_KEY = 10;
const MOST_SHADED_PIXELS = 560; // A side of the shaded image. More would slow a phone's turning.

export class Picture {
  /** Give `plane`, the directions right and up; or `view`, an elevation and an azimuth. */
  constructor(frame, { plane, view }) {
    this.frame = frame;
    this.plane = plane;
    this.view = view;
    this.content = null;
    this.camera = null;
    this.afterDrawing = [];
    this.canvas = view ? element("canvas") : null;
    this.drawing = svgElement("svg", { "aria-hidden": "true" });
    this.labelLayer = element("div");
    frame.replaceChildren(this.drawing, this.labelLayer);
    if (view) {
      this.makeTurnable();
    }
    new ResizeObserver(() => this.draw()).observe(frame);
  }

  /** `content` has `shapes`, `labels`, and the `middle` and `half` the width of what is shown. */
  show(content) {
    this.content = content;
    this.draw();
  }

  makeTurnable() {
    this.frame.prepend(this.canvas);
    this.frame.append(element("span", { class: "turn-hint" }, "drag or use arrow keys to turn"));
    this.frame.classList.add("turnable");
    this.frame.tabIndex = 0;
    onDrag(this.frame, (event, previous) =>
      this.turn(
        DEGREES_PER_PIXEL * (event.clientX - previous.clientX),
        DEGREES_PER_PIXEL * (previous.clientY - event.clientY),
      ),
    );
    onArrowKeys(this.frame, (right, up) =>
      this.turn(DEGREES_PER_KEY * right, DEGREES_PER_KEY * up),
    );
  }

  /** The near side of the scene moves right and up by these angles, so the eye goes against them. */
  turn(right, up) {
    this.view = {
      azimuth: this.view.azimuth - right,
      elevation: clamp(this.view.elevation - up, -90, 90),
    };
    this.draw();
  }

  draw() {
    const side = this.frame.clientWidth;
    if (!this.content || side === 0) {
      return;
    }
    const { shapes, labels, middle, half } = this.content;
    const isSolid = Boolean(this.view);
    const plane = isSolid ? planeSeenFrom(this.view) : this.plane;
    this.camera = new Camera({ plane, middle, half, side, isSolid });
    this.drawing.setAttribute("viewBox", `0 0 ${side} ${side}`);
    this.drawing.replaceChildren(...shapes.map((shape) => drawShape(this.camera, shape)));
    if (isSolid) {
      this.shadeBalls({ plane, middle, half, isSolid });
    }
    const marks = shapes.filter((shape) => shape.kind === "mark").map((shape) => shape.at);
    placeLabels(this.labelLayer, this.camera, labels, marks);
    for (const callback of this.afterDrawing) {
      callback();
    }
  }

  shadeBalls(framing) {
    const side = Math.min(MOST_SHADED_PIXELS, Math.ceil(this.camera.side * devicePixelRatio));
    const camera = new Camera({ ...framing, side });
    const balls = this.content.shapes
      .filter((shape) => shape.kind === "ball")
      .map((ball) => ({
        ...ball,
        ...camera.project(ball.center),
        radius: camera.scale * ball.radius,
      }));
    this.canvas.width = side;
    this.canvas.height = side;
    shade(this.canvas, balls);
  }
}
