// A parallel projection from three dimensions onto a square of pixels.

import { combination, cross, dot, minus, plus, radians } from "../vectors.js";

/** The directions right and up, for an eye at these angles in degrees. */
export function planeSeenFrom({ elevation, azimuth }) {
  const above = radians(elevation);
  const around = radians(azimuth);
  const right = [-Math.sin(around), Math.cos(around), 0];
  const away = [-Math.cos(around), -Math.sin(around), 0];
  return [right, combination([Math.sin(above), Math.cos(above)], [away, [0, 0, 1]])];
}

export class Camera {
  /** The square is `side` pixels wide, and shows what lies within `half` of `middle`. */
  constructor({ plane, middle, half, side, isSolid }) {
    [this.right, this.up] = plane;
    this.eye = cross(this.right, this.up);
    this.middle = middle;
    this.side = side;
    this.scale = side / (2 * half);
    this.isSolid = isSolid;
  }

  /** In pixels: x from the left, y from the top, and depth from the middle towards the eye. */
  project(point) {
    const offset = minus(point, this.middle);
    return {
      x: this.side / 2 + this.scale * dot(offset, this.right),
      y: this.side / 2 - this.scale * dot(offset, this.up),
      depth: this.scale * dot(offset, this.eye),
    };
  }

  /** The point of the picture's plane at a pixel. */
  unproject(x, y) {
    const amounts = [(x - this.side / 2) / this.scale, (this.side / 2 - y) / this.scale];
    return plus(this.middle, combination(amounts, [this.right, this.up]));
  }
}
