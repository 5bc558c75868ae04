// What hides what: a depth buffer, as in depth.py. Vertices are triples in an array: the place on
// the screen, then the height towards the eye, all in pixels.
"use strict";

const TOUCHING = 0.25; // what is this little behind a polygon counts as on it

// Returns how near the eye a polygon is at this pixel, or NaN if it does not cover the pixel.
function depthAt({ layer: { screen: at }, start, stop }, x, y) {
  const px = x - at[start], py = y - at[start + 1];
  for (let i = start + 3; i + 3 < stop; i += 3) {
    const ax = at[i] - at[start], ay = at[i + 1] - at[start + 1];
    const bx = at[i + 3] - at[start], by = at[i + 4] - at[start + 1], area = ax * by - ay * bx;
    const s = (px * by - py * bx) / area, t = (ax * py - ay * px) / area;
    if (s >= 0 && t >= 0 && s + t <= 1) {
      return (1 - s - t) * at[start + 2] + s * at[i + 2] + t * at[i + 5];
    }
  }
  return NaN;
}

class DepthBuffer {
  constructor(width, height) {
    Object.assign(this, { width, height, shapes: [], tried: 0 });
    this.nearest = new Int32Array(width * height).fill(-1);
    this.heights = new Float32Array(width * height).fill(-Infinity);
  }

  pixel(x, y) {
    const inside = x >= 0 && x < this.width && y >= 0 && y < this.height;
    return inside ? Math.floor(y) * this.width + Math.floor(x) : -1;
  }

  hides(x, y, z) {
    const i = this.pixel(x, y);
    if (i < 0 || this.nearest[i] < 0) return false;
    const { plane } = this.shapes[this.nearest[i]];
    return plane[0] * x + plane[1] * y + plane[2] > z + TOUCHING;
  }

  // Whether one of some points of a polygon, within the window, is clear of what is drawn.
  standsOut(shape, by) {
    const { layer: { screen: at }, start, stop, centre } = shape;
    const clear = (x, y, z) => {
      const i = this.pixel(x, y), row = this.width;
      if (i < 0) return false;
      for (const j of [i, i - 2, i + 2, i - 2 * row, i + 2 * row]) {
        if (z <= this.heights[j] + by) return false;
      }
      return true;
    };
    let found = false;
    const probe = (x, y, z) => (found ||= clear(x, y, z));
    for (let i = start, j = stop - 3; i < stop && !found; j = i, i += 3) {
      this.walk(at, i, j, this.width / 8, probe);
      probe(...centre.map((c, k) => (at[i + k] + 2 * c) / 3));
    }
    // Seen from close, a polygon may fill the window. Each tries the next few of a spread of places.
    for (let k = 0; k < 4 && !found; k++, this.tried++) {
      const x = ((this.tried * 0.7548776662) % 1) * this.width;
      const y = ((this.tried * 0.569840291) % 1) * this.height, z = depthAt(shape, x, y);
      if (!Number.isNaN(z)) probe(x, y, z);
    }
    return found;
  }

  add(shape) {
    const { layer: { screen: at }, start, stop, plane: [a, b, c] } = shape;
    const { width, heights, nearest } = this, number = this.shapes.push(shape) - 1;
    let top = Infinity, bottom = -Infinity;
    for (let i = start + 1; i < stop; i += 3) {
      top = Math.min(top, at[i]);
      bottom = Math.max(bottom, at[i]);
    }
    bottom = Math.min(bottom, this.height);
    for (let y = Math.max(0, Math.ceil(top - 0.5)) + 0.5; y < bottom; y++) {
      let left = Infinity, right = -Infinity;
      for (let i = start, j = stop - 3; i < stop; j = i, i += 3) {
        if (at[i + 1] <= y === at[j + 1] <= y) continue;
        const x = at[i] + ((at[j] - at[i]) * (y - at[i + 1])) / (at[j + 1] - at[i + 1]);
        left = Math.min(left, x);
        right = Math.max(right, x);
      }
      if (left > right) continue;
      const first = Math.max(0, Math.ceil(left - 0.5)), row = (y - 0.5) * width;
      const end = row + Math.min(width, Math.ceil(right - 0.5));
      for (let i = row + first, z = a * (first + 0.5) + b * y + c; i < end; i++, z += a) {
        if (z > heights[i]) {
          heights[i] = z;
          nearest[i] = number;
        }
      }
    }
  }

  // Calls back with points a pixel or so apart, along the part of a segment that is in the window.
  walk(at, i, j, spacing, callback) {
    const x = at[i], y = at[i + 1], z = at[i + 2];
    const dx = at[j] - x, dy = at[j + 1] - y, dz = at[j + 2] - z;
    let from = 0, to = 1;
    for (const [start, along, end] of [[x, dx, this.width], [y, dy, this.height]]) {
      const ends = [-start / (along || 1e-9), (end - start) / (along || 1e-9)];
      from = Math.max(from, Math.min(...ends));
      to = Math.min(to, Math.max(...ends));
    }
    if (from > to) return;
    const count = Math.floor((Math.hypot(dx, dy) * (to - from)) / spacing) + 1;
    for (let k = 0; k <= count; k++) {
      const t = from + ((to - from) * k) / count;
      callback(x + t * dx, y + t * dy, z + t * dz);
    }
  }

  // Adds each stretch of a segment to the path that `choose` gives for it, if it gives one.
  cut(at, i, j, spacing, choose) {
    let path = null, lastX, lastY;
    this.walk(at, i, j, spacing, (x, y, z) => {
      const next = choose(x, y, z);
      if (next !== path) {
        path?.lineTo(x, y);
        next?.moveTo(x, y);
      }
      path = next;
      lastX = x;
      lastY = y;
    });
    path?.lineTo(lastX, lastY);
  }
}

// The heights of a curve on a coarse grid, for the gap in another that passes behind it.
class Shadow {
  constructor(width, height, gap) {
    Object.assign(this, { gap, columns: Math.ceil((2 * width) / gap) + 5 });
    this.heights = new Float32Array(this.columns * (Math.ceil((2 * height) / gap) + 5));
    this.heights.fill(-Infinity);
  }

  cell(x, y) {
    return (Math.round((2 * y) / this.gap) + 2) * this.columns + Math.round((2 * x) / this.gap) + 2;
  }

  add(x, y, z) {
    const centre = this.cell(x, y);
    if (z <= this.heights[centre] - this.gap) return;
    for (let i = -2; i <= 2; i++) {
      for (let j = -2; j <= 2; j++) {
        const k = centre + i * this.columns + j;
        if (i * i + j * j <= 5 && z > this.heights[k]) this.heights[k] = z;
      }
    }
  }

  covers(x, y, z) {
    return this.heights[this.cell(x, y)] > z + 4 * this.gap;
  }
}
