// The reports' map with a layout on it, and over that what is selected, locked or broken.
"use strict";

function distanceToSegment([x, y], [ax, ay], [bx, by]) {
  const along = Math.min(Math.max(((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1), 0), 1);
  return Math.hypot(x - ax - along * (bx - ax), y - ay - along * (by - ay));
}

const inPerCent = (look) => ({ ...look, label: look.label.replace(/0\.(\d\d)/g, "$1%") });

class LayoutMap extends CanvasMap {
  static REACH_PX = 8;
  selected = new Set();
  sketching = null; // the pixels of a box, a line or an outline that is being drawn

  constructor(root, { map, marks }, layout) {
    const own = layoutLayers(layout, marks);
    super(root, { layers: [...map.layers.map((layer) => ({ ...layer, on_top: false })), ...own], voltage: map.voltage.map(inPerCent) });
    Object.assign(this, { own, marks, byVoltage: true });
    root.querySelector('[aria-label="Colour by"]').remove();
    this.canvas.ariaLabel = "The village. Arrow keys move what is selected, or else the map; plus and minus zoom.";
    this.show(layout);
    this.showAll();
  }

  show(layout) {
    Object.assign(this, { layout, things: thingsOf(layout) });
    this.selected = new Set([...this.selected].filter((key) => this.things.has(key)));
    const nearX = Mercator.units(...placeOf(layout.nodes[0]))[0];
    layoutLayers(layout, this.marks).forEach((fresh, place) => {
      const layer = this.own[place], { visible } = layer;
      prepareLayer(Object.assign(layer, fresh), nearX);
      layer.visible = visible;
    });
    for (const { own, label } of this.legend.switches) label.hidden = !own.some((layer) => layer.count);
    this.draw();
  }

  get chosen() {
    return [...this.selected].map((key) => this.things.get(key));
  }

  pixel([lon, lat]) {
    const { view } = this, [x, y] = Mercator.units(lon, lat);
    return [(x - WORLD * Math.round((x - view.x) / WORLD) - view.left) * view.scale, (y - view.top) * view.scale];
  }

  degrees([x, y]) {
    return Mercator.degrees(this.view.left + x / this.view.scale, this.view.top + y / this.view.scale);
  }

  // A thing's corners in degrees: one for a point, two for a line.
  outline({ type, own }) {
    if (type === "area") return [...own.rings[0], own.rings[0][0]];
    return type === "line" ? [own.start, own.end].map((id) => placeOf(this.things.get(`node ${id}`).own)) : [placeOf(own)];
  }

  // The nearest point within reach, else the nearest line, else an area.
  thingAt(at, types = ["node", "customer", "line", "area"]) {
    const HANDICAP_PX = { node: 0, customer: 2, line: 100, area: 200 };
    let best = null, least = Infinity;
    for (const thing of this.things.values()) {
      if (!types.includes(thing.type)) continue;
      const path = this.outline(thing).map((place) => this.pixel(place));
      const isInside = () => ringHolds({ x: path.map(([x]) => x), y: path.map(([, y]) => y), starts: [0, path.length] }, 0, ...at);
      const distance = thing.type === "area" ? (isInside() ? 0 : Infinity) : distanceToSegment(at, path[0], path.at(-1));
      const rank = distance + HANDICAP_PX[thing.type];
      if (distance <= LayoutMap.REACH_PX && rank < least) [best, least] = [thing, rank];
    }
    return best;
  }

  thingsWithin([ax, ay], [bx, by]) {
    const holds = ([x, y]) => (x - ax) * (x - bx) <= 0 && (y - ay) * (y - by) <= 0;
    return [...this.things.values()].filter((thing) => this.outline(thing).every((place) => holds(this.pixel(place))));
  }

  goTo(place) {
    const [x, y] = this.pixel(place), { view } = this;
    view.pan(view.width / 2 - x, view.height / 2 - y);
    this.zoom(Math.max(view.metresPerPixel / 0.3, 1));
  }

  draw() {
    super.draw();
    if (!this.layout) return; // the map draws itself before it has been given one
    this.legend.colours.firstChild.textContent = "Voltage";
    const context = this.canvas.getContext("2d");
    const stroke = (places, colour, width, radius) => {
      const path = places.map((place) => this.pixel(place));
      context.beginPath();
      if (path.length === 1) context.arc(...path[0], radius, 0, 2 * Math.PI);
      else for (const corner of path) context.lineTo(...corner);
      Object.assign(context, { strokeStyle: colour, lineWidth: width }).stroke();
    };
    for (const thing of this.things.values()) {
      if (!thing.own.locked || thing.own.kind === "tap") continue;
      if (thing.type === "line") stroke(this.outline(thing), MAP_INK, 1);
      else this.padlock(context, this.pixel(placeOf(thing.own)));
    }
    for (const broken of this.layout.broken) {
      const span = this.things.get(lineKey(broken.start, broken.node));
      if (span) stroke(this.outline(span), `${BROKEN_RED}70`, 8);
      else if (broken.lon !== null) stroke([placeOf(broken)], BROKEN_RED, 2, 9);
    }
    for (const thing of this.chosen) stroke(this.outline(thing), thing.type === "line" ? "#0b5c8a60" : "#0b5c8a", thing.type === "line" ? 9 : 2.2, thing.type === "node" ? 11 : 7);
    if (this.sketching) {
      context.setLineDash([5, 4]);
      stroke(this.sketching, "#0b5c8a", 1.8, 4);
      context.setLineDash([]);
    }
    this.nameNodes(context);
  }

  padlock(context, [x, y]) {
    Object.assign(context, { fillStyle: MAP_INK, strokeStyle: MAP_INK, lineWidth: 1.2 });
    context.fillRect(x - 14, y - 10, 7, 5.5);
    context.beginPath();
    context.arc(x - 10.5, y - 10.5, 2.3, Math.PI, 0);
    context.stroke();
  }

  nameNodes(context) {
    Object.assign(context, { fillStyle: MAP_INK, font: "11px Arial, sans-serif", textAlign: "left" });
    for (const node of this.layout.nodes) {
      const [x, y] = this.pixel(placeOf(node));
      if (node.kind !== "pole" || this.view.metresPerPixel < 0.5) context.fillText(node.id, x + 9, y + 14);
    }
  }

  hover(x, y) {
    const thing = this.thingAt([x, y]);
    this.canvas.classList.toggle("over", !!thing);
    this.tip.hidden = !thing;
    if (!thing) return;
    const voltage = thing.own.voltage_pu ? `, voltage ${Format.percent(thing.own.voltage_pu, 1)}` : "";
    this.tip.textContent = nameOfThing(thing) + voltage;
    Object.assign(this.tip.style, { left: `${Math.min(x + 12, this.view.width - 200)}px`, top: `${y > 60 ? y - 36 : y + 18}px` });
  }
}

function nameOfThing({ type, own }) {
  if (type === "line") return `Line from ${own.start} to ${own.end}`;
  if (type === "customer") return `Customer ${own.id}`;
  if (type === "area") return `Keep-out area ${own.id}`;
  return { pole: `Pole ${own.id}`, transformer: `Transformer ${own.id}` }[own.kind] ?? own.id;
}
