// Sliders, boxes, buttons and handles. Each edits a model, and follows it when something else does.

import { element, onArrowKeys, onDrag } from "../elements.js";
import { minus, plus } from "../vectors.js";

const HANDLE_RADIUS = "14px";

/** With a true minus sign, and none on a zero. */
export function decimal(value, places = 3) {
  const rounded = Number(value.toFixed(places)) + 0;
  return rounded.toFixed(places).replace("-", "−");
}

export function slider(model, { label, color, max, step, places, read, write }) {
  const input = element("input", { type: "range", min: 0, max, step, "aria-label": label });
  const shown = element("span", { class: "number" });
  input.style.accentColor = color;
  input.addEventListener("input", () => model.change(() => write(input.valueAsNumber)));
  model.watch(() => {
    input.value = read();
    shown.textContent = decimal(read(), places);
  });
  return element("label", { class: "slider" }, element("span", {}, label), input, shown);
}

export function checkbox(model, { label, read, write, isLocked = () => false }) {
  const input = element("input", { type: "checkbox" });
  input.addEventListener("change", () => model.change(() => write(input.checked)));
  model.watch(() => {
    input.checked = read();
    input.disabled = isLocked();
  });
  return element("label", { class: "choice" }, input, label);
}

export function button(model, label, edit) {
  const node = element("button", { type: "button" }, label);
  node.addEventListener("click", () => model.change(edit));
  return node;
}

/**
 * A point of a flat picture that can be dragged, or moved with the arrow keys.
 *
 * `at()` says where it is, or null to hide it. `moveTo(point)` and `step(right, up)` edit the model.
 */
export function addHandle(model, picture, { text, color, shape, describe, at, moveTo, step }) {
  const node = element("button", { type: "button", class: `handle ${shape}` }, text);
  node.style.setProperty("--color", color);
  picture.frame.append(node);
  const pointUnder = (event) => {
    const box = picture.drawing.getBoundingClientRect();
    return picture.camera.unproject(event.clientX - box.left, event.clientY - box.top);
  };
  // The handle keeps its place under the finger, and does not jump to the finger's centre.
  let grip = null;
  node.addEventListener("pointerdown", (event) => {
    grip = minus(at(), pointUnder(event));
  });
  onDrag(node, (event) => model.change(() => moveTo(plus(pointUnder(event), grip))));
  onArrowKeys(node, (right, up) => model.change(() => step(right, up)));
  picture.afterDrawing.push(() => {
    node.hidden = at() === null;
    if (!node.hidden) {
      const { x, y } = picture.camera.project(at());
      // A handle that left the picture could not be fetched back.
      node.style.left = `clamp(${HANDLE_RADIUS}, ${x}px, 100% - ${HANDLE_RADIUS})`;
      node.style.top = `clamp(${HANDLE_RADIUS}, ${y}px, 100% - ${HANDLE_RADIUS})`;
      node.setAttribute("aria-label", describe());
    }
  });
}

/** Show a message. `tone` is "good", "bad" or "plain". */
export function say(node, tone, text) {
  node.dataset.tone = tone;
  if (node.textContent !== text) {
    node.textContent = text;
  }
}

/** Fill a table's body. A row has `cells`, and maybe a `tone`. */
export function fillTable(table, rows) {
  const nodes = rows.map(({ cells, tone = "plain" }) =>
    element("tr", { "data-tone": tone }, ...cells.map((cell) => element("td", {}, cell))),
  );
  table.tBodies[0].replaceChildren(...nodes);
}
