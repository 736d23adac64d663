// Draws one frame of a map on a 2D canvas.
"use strict";

const MAP_INK = "#1c2733";
const MAP_UNSOLVED = "#b4bcc4";

// From near by, a settlement's outline stands in for its circle, once it is large enough to see.
function givesWay(layer, i, metresPerPixel) {
  return metresPerPixel <= layer.outlined_m_per_px && layer.outline_m[i] > 10 * metresPerPixel;
}

class MapPainter {
  // `voltage` is the classes to colour by, or null to colour by technology.
  constructor(context, view, voltage) {
    Object.assign(this, { context, voltage, view, left: view.left, top: view.top, scale: view.scale });
    this.metresPerPixel = view.metresPerPixel;
  }

  paint(layer) {
    const features = featuresIn(layer, this.view.box(24));
    if (layer.people) return this.bubbles(layer, features);
    const groups = new Map();
    for (const i of features) {
      const colour = this.colourOf(layer, i);
      if (!groups.has(colour)) groups.set(colour, []);
      groups.get(colour).push(i);
    }
    for (const [colour, group] of groups) this[layer.kind](layer, group, colour);
  }

  colourOf(layer, i) {
    if (this.voltage && layer.voltage && !layer.keeps_colour) {
      const found = this.voltage.find(({ least }) => layer.voltage[i] >= least);
      return found ? found.colour : MAP_UNSOLVED;
    }
    if (!layer.look) return layer.colour;
    return this.voltage ? MAP_UNSOLVED : layer.looks[layer.look[i]].colour;
  }

  points(layer, features, colour) {
    const { context } = this;
    const growth = layer.grows ? Math.min(Math.max(1.25 * this.metresPerPixel ** -0.45, 0.4), 2) : 1;
    const radius = layer.size * growth;
    Object.assign(context, { fillStyle: colour, strokeStyle: "white", lineWidth: 1.2 });
    for (const i of features) {
      this.symbol(layer.shape, (layer.x[i] - this.left) * this.scale, (layer.y[i] - this.top) * this.scale, radius, layer.size > 3);
    }
  }

  // Points sized by their people, the largest on top. They shrink as the view gets crowded.
  bubbles(layer, features) {
    const { context, view } = this;
    const room = Math.sqrt((view.width * view.height) / Math.max(features.length, 1));
    const unit = Math.min(Math.max(room / 26, 0.22), 1.3) * (layer.shrink ?? 1);
    layer.radii ??= layer.people.map((people) => Math.min(1.6 + 0.36 * people ** 0.36, 17));
    layer.radius = (i) => Math.max(unit * layer.radii[i], 0.6);
    layer.order ??= Uint32Array.from(layer.people.keys()).sort((a, b) => layer.people[a] - layer.people[b]);
    const seen = new Uint8Array(layer.count);
    for (const i of features) seen[i] = 1;
    Object.assign(context, { strokeStyle: "white", lineWidth: 0.7 });
    let last = null;
    for (const i of layer.order) {
      if (!seen[i] || givesWay(layer, i, this.metresPerPixel)) continue;
      const colour = this.colourOf(layer, i), radius = layer.radius(i);
      if (colour !== last) context.fillStyle = last = colour;
      this.symbol("circle", (layer.x[i] - this.left) * this.scale, (layer.y[i] - this.top) * this.scale, radius, radius > 2.4);
    }
  }

  symbol(shape, x, y, radius, outlined) {
    const { context } = this;
    if (radius < 1.4 || (shape === "square" && !outlined)) {
      return context.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
    }
    context.beginPath();
    if (shape === "circle") context.arc(x, y, radius, 0, 2 * Math.PI);
    else for (const [dx, dy] of MapPainter.CORNERS[shape]) context.lineTo(x + dx * radius, y + dy * radius);
    context.closePath();
    context.fill();
    if (outlined) context.stroke();
  }

  lines(layer, features, colour) {
    const { context } = this;
    const crowded = features.length > 20000; // hairlines are many times quicker to draw
    const width = layer.size + (this.voltage && layer.voltage ? 0.9 : 0);
    const lineWidth = crowded ? 1 / devicePixelRatio : width;
    Object.assign(context, { strokeStyle: colour, lineWidth, lineJoin: "round" });
    context.setLineDash(layer.shape === "dashed" ? [6, 4] : []);
    // One long path is slow to fill, and so is a call for each line.
    for (let start = 0; start < features.length; start += 32) {
      context.beginPath();
      for (const i of features.slice(start, start + 32)) this.trace(layer, i);
      context.stroke();
    }
    context.setLineDash([]);
  }

  areas(layer, rings, colour) {
    const { context } = this;
    Object.assign(context, { fillStyle: colour, strokeStyle: colour, lineWidth: 1, lineJoin: "round" });
    context.beginPath();
    rings.forEach((ring, place) => {
      this.trace(layer, ring);
      if (layer.source[rings[place + 1]] === layer.source[ring]) return; // a hole or another part follows
      context.globalAlpha = layer.opacity ?? 0.35;
      context.fill("evenodd");
      context.globalAlpha = 0.7;
      context.stroke();
      context.beginPath();
    });
    context.globalAlpha = 1;
  }

  // Add a path, without the points that fall within a pixel of the one before.
  trace({ x, y, starts }, path) {
    const { context, left, top, scale } = this;
    const last = starts[path + 1] - 1;
    let atX = (x[starts[path]] - left) * scale, atY = (y[starts[path]] - top) * scale;
    context.moveTo(atX, atY);
    for (let i = starts[path] + 1; i <= last; i++) {
      const px = (x[i] - left) * scale, py = (y[i] - top) * scale;
      if (i === last || Math.abs(px - atX) + Math.abs(py - atY) > 1) context.lineTo((atX = px), (atY = py));
    }
  }

  // Mark what was picked: by its outline and by a ring round its circle.
  highlight(layers, owner) {
    const { context } = this;
    Object.assign(context, { strokeStyle: MAP_INK, lineWidth: 1.4 });
    const near = layers.some((layer) => this.metresPerPixel <= layer.outlined_m_per_px);
    for (const layer of layers) {
      for (const i of featuresIn(layer, this.view.box(24))) {
        if (layer.owner[i] !== owner || givesWay(layer, i, this.metresPerPixel)) continue;
        const across = layer.boxes && (layer.boxes[4 * i + 2] - layer.boxes[4 * i]) * this.scale;
        if (across < 40 && !near) continue; // it would be a scribble on the circle
        const radius = (layer.radius?.(i) ?? layer.size) + 3.5;
        context.beginPath();
        if (layer.starts) this.trace(layer, i);
        else context.arc((layer.x[i] - this.left) * this.scale, (layer.y[i] - this.top) * this.scale, radius, 0, 2 * Math.PI);
        context.stroke();
      }
    }
  }

  // On the canvas, so that it stays true when the picture is scaled for print. Returns its label.
  scaleBar() {
    const { context, view } = this;
    const most = 110 * view.metresPerPixel, power = 10 ** Math.floor(Math.log10(most));
    const metres = power * [5, 2, 1].find((step) => step * power <= most);
    const width = metres / view.metresPerPixel, base = view.height - 22;
    const label = metres < 1000 ? `${metres} m` : `${Format.number(metres / 1000)} km`;
    Object.assign(context, { fillStyle: "#ffffffc0" }).fillRect(12, base - 16, width, 16);
    context.beginPath();
    for (const [x, y] of [[0, -6], [0, 0], [width, 0], [width, -6]]) context.lineTo(12 + x, base + y);
    Object.assign(context, { strokeStyle: MAP_INK, lineWidth: 1.2 }).stroke();
    Object.assign(context, { fillStyle: MAP_INK, font: "11px Arial, sans-serif", textAlign: "center" });
    context.fillText(label, 12 + width / 2, base - 4);
    return label;
  }
}

MapPainter.CORNERS = {
  square: [[-1, -1], [1, -1], [1, 1], [-1, 1]],
  diamond: [[0, -1], [1, 0], [0, 1], [-1, 0]],
  triangle: [[0, -1.1], [1, 0.75], [-1, 0.75]],
};
