// Elements are built from text and nodes, never from markup, so a label cannot become a tag.

const SVG_NAMESPACE = "http://www.w3.org/2000/svg";

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

export function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svgElement(tag, attributes = {}, ...children) {
  return filled(document.createElementNS(SVG_NAMESPACE, tag), attributes, children);
}

/** Call `onMove(event, previousEvent)` while a mouse, pen or finger drags `node`. */
export function onDrag(node, onMove) {
  let previous = null;
  node.addEventListener("pointerdown", (event) => {
    node.setPointerCapture(event.pointerId);
    previous = event;
  });
  node.addEventListener("pointermove", (event) => {
    if (previous?.pointerId === event.pointerId) {
      onMove(event, previous);
      previous = event;
    }
  });
  node.addEventListener("lostpointercapture", () => {
    previous = null;
  });
}

const ARROW_KEYS = {
  ArrowLeft: { right: -1, up: 0 },
  ArrowRight: { right: 1, up: 0 },
  ArrowUp: { right: 0, up: 1 },
  ArrowDown: { right: 0, up: -1 },
};
const FINE_STEP = 0.2;

/** Call `onStep(right, up)` for each arrow key. Shift makes the step a fifth as long. */
export function onArrowKeys(node, onStep) {
  node.addEventListener("keydown", (event) => {
    const key = ARROW_KEYS[event.key];
    if (key && event.target === node && !event.altKey && !event.metaKey) {
      event.preventDefault();
      const size = event.shiftKey ? FINE_STEP : 1;
      onStep(size * key.right, size * key.up);
    }
  });
}
