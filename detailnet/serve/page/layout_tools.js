// Turns the mouse and the keys into edits. What a tool does not take is left to the map.
"use strict";

const TOOLS = {
  select: ["Select and move", "Drag a pole, a customer or the plant to move it. Shift-click selects several."],
  box: ["Select many", "Drag a box round what you want to select."],
  customer: ["Customer", "Click where each new customer is."],
  pole: ["Pole", "Click where the pole goes. On a line, it splits the line."],
  line: ["Line", "Click one pole, then the next."],
  transformer: ["Transformer", "Click where the transformer goes."],
  plant: ["Plant", "Click where the plant goes. It takes the old one's place."],
  area: ["Keep-out area", "Click each corner, then the first one again or press Enter."],
};

class LayoutTools {
  static CLICK_PX = 4;
  static NUDGE_PAUSE_MS = 350;
  tool = "select";
  customerClass = "household";
  corners = []; // of the area being drawn
  from = null; // the node at which a line starts

  // `screen` makes the edits, and shows the selection and the tool.
  constructor(map, screen) {
    Object.assign(this, { map, screen });
    const frame = map.canvas.parentElement;
    // These hear an event before the map does, and may keep it from the map.
    const first = (name, handle) => frame.addEventListener(name, (event) => event.target === map.canvas && handle(event) && event.stopPropagation(), true);
    first("pointerdown", (event) => !event.button && this.press(event));
    first("pointermove", (event) => this.move(this.at(event)));
    first("pointerup", (event) => this.release(event));
    first("pointercancel", () => this.abandon());
    first("dblclick", () => this.tool !== "select");
    first("keydown", (event) => this.nudge(event));
    map.click = (x, y) => this.click([x, y]);
  }

  at(event) {
    const { left, top } = this.map.canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  use(tool) {
    Object.assign(this, { tool, corners: [], from: null });
    this.abandon();
    this.map.canvas.dataset.tool = tool;
    this.screen.showTool(tool);
  }

  abandon() {
    const before = Server.unsaved || this.nudged ? (this.drag?.layout ?? this.map.layout) : this.screen.layout;
    this.drag = this.map.sketching = null;
    this.map.show(before);
  }

  press(event) {
    if (!["select", "box"].includes(this.tool)) return false;
    const { map } = this, start = this.at(event), thing = map.thingAt(start);
    const isMovable = this.tool === "select" && thing && this.isMovable(thing) && !event.shiftKey;
    if (!isMovable && this.tool === "select" && !event.shiftKey) return false;
    this.saveNudge();
    if (isMovable && !map.selected.has(thing.key)) this.screen.select([thing.key]);
    this.drag = { start, thing, isBox: !isMovable, layout: map.layout };
    map.canvas.setPointerCapture(event.pointerId);
    map.tip.hidden = true;
    return true;
  }

  move(at) {
    const { map, drag } = this;
    if (!drag) {
      const drawn = this.from ? [placeOf(this.from)] : this.corners;
      if (drawn.length) Object.assign(map, { sketching: [...drawn, map.degrees(at)] }).draw();
      return false;
    }
    drag.hasMoved ||= Math.hypot(at[0] - drag.start[0], at[1] - drag.start[1]) > LayoutTools.CLICK_PX;
    if (!drag.hasMoved) return true;
    const [a, b] = [drag.start, at].map((pixel) => map.degrees(pixel));
    if (drag.isBox) Object.assign(map, { sketching: [a, [a[0], b[1]], b, [b[0], a[1]], a] }).draw();
    else map.show(this.shifted(drag.layout, (drag.by = [b[0] - a[0], b[1] - a[1]]), map.selected));
    return true;
  }

  release(event) {
    const { map, drag, screen } = this;
    if (!drag) return false;
    this.drag = map.sketching = null;
    const kept = event.shiftKey ? [...map.selected] : [], key = drag.thing?.key;
    if (!Server.unsaved && (drag.isBox || !drag.hasMoved)) map.show(screen.layout); // an answer may have come meanwhile
    if (!drag.hasMoved) {
      screen.select(kept.includes(key) ? kept.filter((each) => each !== key) : [...kept, key].filter(Boolean));
    } else if (drag.isBox) {
      screen.select([...kept, ...map.thingsWithin(drag.start, this.at(event)).map((thing) => thing.key)]);
      this.use("select");
    } else {
      this.saveShift(drag.by, map.selected);
    }
    return true;
  }

  isMovable({ type, own }) {
    return type === "customer" || (type === "node" && own.kind !== "tap");
  }

  // The layout with some things moved, to be shown until the server has worked it out.
  shifted(layout, [east, north], keys) {
    const moved = (type) => (own) => (keys.has(`${type} ${own.id}`) && this.isMovable({ type, own }) ? { ...own, lon: own.lon + east, lat: own.lat + north } : own);
    return { ...layout, nodes: layout.nodes.map(moved("node")), customers: layout.customers.map(moved("customer")) };
  }

  saveShift(by, keys) {
    const own = new Set(keys);
    // Worked out when its turn comes, from the layout as earlier edits have left it.
    this.screen.edit(() => {
      const { nodes, customers } = this.shifted(this.screen.layout, by, own);
      const ids = customers.map(({ id }) => id).filter((id) => own.has(`customer ${id}`));
      return [
        ...nodes.filter((node) => own.has(`node ${node.id}`) && node.kind !== "tap").map(({ id, lon, lat }) => ({ edit: "move_node", node: id, lon, lat })),
        ...(ids.length ? [{ edit: "move_customers", customers: ids, east_deg: by[0], north_deg: by[1] }] : []),
      ];
    });
  }

  // Arrow keys move the selection by a metre, or with Shift by ten. A run of them is one edit.
  nudge(event) {
    const { map } = this, step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (!step || !map.chosen.some((thing) => this.isMovable(thing))) return false;
    event.preventDefault();
    const pixels = (event.shiftKey ? 10 : 1) / map.view.metresPerPixel;
    const [a, b] = [[0, 0], step.map((unit) => unit * pixels)].map((pixel) => map.degrees(pixel));
    const { by, keys, layout, timer } = this.nudged ?? { by: [0, 0], keys: new Set(map.selected), layout: map.layout };
    clearTimeout(timer);
    this.nudged = { by: by.map((sum, axis) => sum + b[axis] - a[axis]), keys, layout, timer: setTimeout(() => this.saveNudge(), LayoutTools.NUDGE_PAUSE_MS) };
    map.show(this.shifted(layout, this.nudged.by, keys));
    return true;
  }

  saveNudge() {
    const { nudged } = this;
    if (!nudged) return;
    clearTimeout(nudged.timer);
    this.nudged = null;
    this.saveShift(nudged.by, nudged.keys);
  }

  click(at) {
    const { map, screen, tool } = this, [lon, lat] = map.degrees(at);
    if (tool === "select") screen.select([map.thingAt(at)?.key].filter(Boolean));
    else if (tool === "customer") screen.edit([{ edit: "add_customers", points: [[lon, lat]], customer_class: this.customerClass }]);
    else if (tool === "line") this.extendLine(map.thingAt(at, ["node"])?.own);
    else if (tool === "area") this.addCorner(at);
    else screen.edit([{ edit: "add_node", kind: tool, lon, lat }]);
    if (tool === "plant" || tool === "transformer") this.use("select");
  }

  extendLine(node) {
    if (node && this.from && node.id !== this.from.id) this.screen.edit([{ edit: "add_line", start: this.from.id, end: node.id }]);
    this.from = node && !this.from ? node : null;
    Object.assign(this.map, { sketching: this.from && [placeOf(this.from)] }).draw();
  }

  addCorner(at) {
    const isAt = (place) => place && Math.hypot(...this.map.pixel(place).map((own, axis) => own - at[axis])) <= LayoutMap.REACH_PX;
    if (isAt(this.corners[0]) || isAt(this.corners.at(-1))) return this.closeArea();
    this.corners.push(this.map.degrees(at));
    Object.assign(this.map, { sketching: this.corners }).draw();
  }

  closeArea() {
    if (this.corners.length < 3) return;
    this.screen.edit([{ edit: "add_keep_out", outline: this.corners }]);
    this.use("select");
  }
}
