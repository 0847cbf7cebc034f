// Draws the pictures that sketch.py has described.

import { Picture } from "./picture/picture.js";

for (const frame of document.querySelectorAll("[data-sketch]")) {
  const { camera, content } = JSON.parse(frame.dataset.sketch);
  const texts = [...frame.querySelector("template").content.children];
  const labels = content.labels.map((label, k) => ({ ...label, content: texts[k] }));
  new Picture(frame, camera).show({ ...content, labels });
}
