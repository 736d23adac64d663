// What part of the world a map shows, in the Web Mercator units of map_shapes.py.
"use strict";

const WORLD = 2 ** 27;
const CONTROLS_PX = 24; // kept clear at the top
const EQUATOR_M = 40075016.686;

class MapView {
  x = WORLD / 2;
  y = WORLD / 2;
  scale = 1e-5; // pixels a unit
  width = 1;
  height = 1;

  get left() { return this.x - this.width / 2 / this.scale; }
  get top() { return this.y - this.height / 2 / this.scale; }

  get metresPerPixel() {
    return EQUATOR_M / WORLD / Math.cosh(Math.PI * (1 - (2 * this.y) / WORLD)) / this.scale;
  }

  // The visible [left, top, right, bottom], with a margin in pixels.
  box(margin) {
    const across = (this.width / 2 + margin) / this.scale, down = (this.height / 2 + margin) / this.scale;
    return [this.x - across, this.y - down, this.x + across, this.y + down];
  }

  pan(dx, dy) {
    this.x -= dx / this.scale;
    this.y = Math.min(Math.max(this.y - dy / this.scale, 0), WORLD);
  }

  // Zoom, keeping the place under the pixel (px, py) where it is.
  zoom(factor, px = this.width / 2, py = this.height / 2) {
    const dx = this.width / 2 - px, dy = this.height / 2 - py;
    this.pan(dx, dy);
    this.scale = Math.min(Math.max(this.scale * factor, 512 / WORLD), 4);
    this.pan(-dx, -dy);
  }

  // Show a box, but no closer than so many metres a pixel.
  fit([left, top, right, bottom], closest) {
    this.x = (left + right) / 2;
    this.y = (top + bottom) / 2;
    this.scale = 0.9 * Math.min(this.width / (right - left + 1), Math.max(this.height - CONTROLS_PX, 1) / (bottom - top + 1));
    this.scale *= Math.min(this.metresPerPixel / closest, 1);
    this.pan(0, CONTROLS_PX / 2);
  }
}

// Put a layer on the same side of the date line as `nearX`, and find each path's start and box.
function prepareLayer(layer, nearX) {
  const { x, y, counts } = layer;
  for (let i = 0; i < x.length; i++) x[i] -= WORLD * Math.round((x[i] - nearX) / WORLD);
  layer.visible = true;
  layer.bounds = boxOf(x, y, 0, x.length);
  if (!counts) return;
  layer.starts = new Uint32Array(counts.length + 1);
  layer.boxes = new Float64Array(4 * counts.length);
  for (let i = 0; i < counts.length; i++) {
    layer.starts[i + 1] = layer.starts[i] + counts[i];
    layer.boxes.set(boxOf(x, y, layer.starts[i], layer.starts[i + 1]), 4 * i);
  }
}

function boxOf(x, y, start, end) {
  let left = Infinity, top = Infinity, right = -Infinity, bottom = -Infinity;
  for (let i = start; i < end; i++) {
    if (x[i] < left) left = x[i];
    if (x[i] > right) right = x[i];
    if (y[i] < top) top = y[i];
    if (y[i] > bottom) bottom = y[i];
  }
  return [left, top, right, bottom];
}

function joinBoxes(boxes) {
  const join = (a, b) => a.map((side, k) => (k < 2 ? Math.min : Math.max)(side, b[k]));
  return boxes.reduce(join);
}

// The features of a layer that touch a box and are not hidden.
function featuresIn(layer, [left, top, right, bottom]) {
  const { x, y, boxes, look } = layer;
  const found = [];
  for (let i = 0; i < layer.count; i++) {
    const touches = boxes
      ? boxes[4 * i] <= right && boxes[4 * i + 2] >= left && boxes[4 * i + 1] <= bottom && boxes[4 * i + 3] >= top
      : x[i] >= left && x[i] <= right && y[i] >= top && y[i] <= bottom;
    if (touches && !(look && look[i] < 0)) found.push(i);
  }
  return found;
}

function ringHolds({ x, y, starts }, ring, px, py) {
  let inside = false;
  for (let i = starts[ring] + 1; i < starts[ring + 1]; i++) {
    const crosses = y[i] > py !== y[i - 1] > py;
    if (crosses && px < x[i] + ((x[i - 1] - x[i]) * (py - y[i])) / (y[i - 1] - y[i])) inside = !inside;
  }
  return inside;
}
