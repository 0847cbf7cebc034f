// Balls as a shaded image, in which a nearer surface hides a farther one. The look is that of
// teaching/plots/shading.py.

const LIGHT = [-0.45, 0.55, 0.7]; // From the upper left, in front.
const SHADOW = 0.78; // The brightness of a surface that faces away from the light.
const TINT = 0.22; // The share of white in a solid ball's colour, at the front of the picture.
const HAZE = 0.5; // So much more at the back.
// The opacity of glass where it faces the eye, and what its rim adds.
const GLASS = 0.05;
const GLASS_RIM = 0.2;
const WHITE = 255;

function channels(color) {
  return [1, 3, 5].map((start) => Number.parseInt(color.slice(start, start + 2), 16));
}

/** Call `visit(index, right, up, facing)` for each pixel of the ball, with its surface normal. */
function forEachPixel(ball, side, visit) {
  const top = Math.max(0, Math.floor(ball.y - ball.radius));
  const left = Math.max(0, Math.floor(ball.x - ball.radius));
  for (let row = top; row < Math.min(side, ball.y + ball.radius); row++) {
    const up = (ball.y - row - 0.5) / ball.radius;
    for (let column = left; column < Math.min(side, ball.x + ball.radius); column++) {
      const right = (column + 0.5 - ball.x) / ball.radius;
      const rest = 1 - right * right - up * up;
      if (rest > 0) {
        visit(row * side + column, right, up, Math.sqrt(rest));
      }
    }
  }
}

/** Paint a square canvas. Each ball has x, y, depth and radius in its pixels, and "#rrggbb". */
export function shade(canvas, balls) {
  const side = canvas.width;
  const image = new ImageData(side, side);
  const pixels = image.data.fill(WHITE);
  const depths = new Float32Array(side * side).fill(Number.NEGATIVE_INFINITY);

  for (const ball of balls.filter((each) => each.material === "solid")) {
    const color = channels(ball.color);
    forEachPixel(ball, side, (index, right, up, facing) => {
      const depth = ball.depth + ball.radius * facing;
      if (depth > depths[index]) {
        depths[index] = depth;
        const lit = Math.max(0, right * LIGHT[0] + up * LIGHT[1] + facing * LIGHT[2]);
        const white = TINT + HAZE * (0.5 - depth / side) + (1 - TINT - HAZE) * lit ** 8;
        for (let k = 0; k < 3; k++) {
          const shaded = color[k] * (SHADOW + (1 - SHADOW) * lit);
          pixels[4 * index + k] = shaded + white * (WHITE - shaded);
        }
      }
    });
  }

  for (const ball of balls.filter((each) => each.material === "glass")) {
    const color = channels(ball.color);
    forEachPixel(ball, side, (index, _right, _up, facing) => {
      if (ball.depth + ball.radius * facing > depths[index]) {
        const opacity = GLASS + GLASS_RIM * (1 - facing) ** 2;
        for (let k = 0; k < 3; k++) {
          pixels[4 * index + k] += opacity * (color[k] - pixels[4 * index + k]);
        }
      }
    });
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
}
