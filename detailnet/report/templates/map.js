// A map of the layers from map_layers.py. It needs neither WebGL nor a network.
"use strict";

class CanvasMap {
  static SMOOTH_MS = 20; // a frame that takes longer is not redrawn while the map moves
  view = new MapView();
  picked = null;
  byVoltage = false;
  tiles = null;
  onPick = null; // called with the `owner` of a clicked feature
  describe = null; // gives the text to show over an `owner`

  constructor(root, { layers, voltage }) {
    layers.sort((a, b) => !!a.on_top - !!b.on_top);
    Object.assign(this, { root, layers, voltage });
    this.canvas = root.querySelector("canvas");
    this.tip = root.querySelector(".map-tip");
    this.lastFrame = element("canvas");
    for (const layer of layers) prepareLayer(layer, layers[0].x[0]);
    this.legend = new MapLegend(root.querySelector(".map-legend"), layers, () => this.draw());
    this.addOptions();
    listenForGestures(this);
    this.measure();
    this.showAll();
    new ResizeObserver(() => this.resized()).observe(this.canvas);
  }

  addOptions() {
    const options = this.root.querySelector(".map-options");
    if (this.layers.some((layer) => layer.voltage)) {
      options.append(choice("Colour by", ["Colour by technology", "Colour by voltage"], (chosen) => {
        this.byVoltage = chosen === 1;
        this.draw();
      }));
    }
    const names = ["No base map", ...BASE_MAPS.map(({ label }) => label)];
    options.append(choice("Base map", names, (chosen) => this.useBaseMap(BASE_MAPS[chosen - 1])));
  }

  useBaseMap(source) {
    const credit = this.root.querySelector(".map-credit");
    const failure = element("span", { hidden: true }, "Some tiles did not load. ");
    credit.hidden = !source;
    this.tiles = source ? new MapTiles(source, () => this.drawSoon(), () => (failure.hidden = false)) : null;
    if (source) credit.replaceChildren(failure, element("a", { href: source.terms, target: "_blank", rel: "noopener" }, source.credit));
    this.draw();
  }

  measure() {
    this.view.width = Math.max(this.canvas.clientWidth, 1);
    this.view.height = Math.max(this.canvas.clientHeight, 1);
    for (const canvas of [this.canvas, this.lastFrame]) {
      canvas.width = Math.ceil(this.view.width * devicePixelRatio);
      canvas.height = Math.ceil(this.view.height * devicePixelRatio);
    }
  }

  resized() {
    const { clientWidth, clientHeight } = this.canvas;
    const same = clientWidth === this.view.width && clientHeight === this.view.height;
    if (same || !clientWidth || matchMedia("print").matches) return;
    this.measure();
    if (this.showsAll) this.showAll();
    else this.draw();
  }

  showAll() {
    const fitted = this.layers.filter((layer) => layer.fit);
    const boxes = (fitted.length ? fitted : this.layers).map((layer) => layer.bounds);
    if (boxes.length) this.view.fit(joinBoxes(boxes), 0.3);
    this.showsAll = true;
    this.draw();
  }

  // Mark an owner's features, and with `zoom` fill the map with them.
  select(owner, zoom = false) {
    this.picked = owner;
    const boxes = [];
    for (const layer of zoom ? this.layers.filter((each) => each.owner) : []) {
      layer.owner.forEach((own, i) => {
        if (own !== owner) return;
        boxes.push(layer.boxes ? [...layer.boxes.subarray(4 * i, 4 * i + 4)] : boxOf(layer.x, layer.y, i, i + 1));
      });
    }
    if (boxes.length) {
      this.view.fit(joinBoxes(boxes), boxes.length > 1 ? 0.6 : 12);
      this.showsAll = false;
    }
    this.draw();
  }

  get shown() {
    const { metresPerPixel } = this.view;
    return this.layers.filter((layer) => layer.visible && metresPerPixel <= (layer.from_m_per_px ?? Infinity));
  }

  cleared() {
    const context = this.canvas.getContext("2d");
    context.setTransform(this.canvas.width / this.view.width, 0, 0, this.canvas.height / this.view.height, 0, 0);
    context.clearRect(0, 0, this.view.width, this.view.height);
    return context;
  }

  draw() {
    clearTimeout(this.timer);
    const started = performance.now();
    const { view, shown } = this, context = this.cleared();
    const voltage = this.byVoltage ? this.voltage : null;
    const painter = new MapPainter(context, view, voltage);
    this.tiles?.paint(context, view);
    for (const layer of shown) painter.paint(layer);
    if (this.picked !== null) painter.highlight(shown.filter((layer) => layer.owner), this.picked);
    // Copying the frame also makes the browser finish it, so that its true cost is measured.
    Object.assign(this.lastFrame.getContext("2d"), { globalCompositeOperation: "copy" }).drawImage(this.canvas, 0, 0);
    this.last = { left: view.left, top: view.top, scale: view.scale, ms: performance.now() - started };
    this.canvas.dataset.scale = painter.scaleBar();
    this.legend.showColours(voltage);
    this.legend.showZoom(view.metresPerPixel);
  }

  drawSoon() {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.draw(), 120);
  }

  // While a heavy map moves, its last frame is moved in its place.
  moved() {
    this.showsAll = false;
    this.tip.hidden = true;
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => {
      if (this.last.ms < CanvasMap.SMOOTH_MS && !this.tiles) return this.draw();
      const { view, last } = this, context = this.cleared(), grown = view.scale / last.scale;
      const x = (last.left - view.left) * view.scale, y = (last.top - view.top) * view.scale;
      context.drawImage(this.lastFrame, x, y, view.width * grown, view.height * grown);
      new MapPainter(context, view, null).scaleBar();
      this.drawSoon();
    });
  }

  zoom(factor, x, y) {
    this.view.zoom(factor, x, y);
    this.moved();
  }

  // The feature at a pixel, among layers that pass `wanted`: a point within reach, else an area.
  featureAt(px, py, wanted, reach) {
    const { view } = this;
    const x = view.left + px / view.scale, y = view.top + py / view.scale, far = 30 / view.scale;
    let best = null, least = Infinity;
    for (const layer of this.shown.filter(wanted)) {
      for (const i of featuresIn(layer, [x - far, y - far, x + far, y + far])) {
        let distance = Infinity;
        if (layer.kind === "points" && !givesWay(layer, i, view.metresPerPixel)) {
          const pixels = Math.hypot(layer.x[i] - x, layer.y[i] - y) * view.scale;
          const radius = layer.radius?.(i) ?? layer.size;
          if (pixels <= radius + reach) distance = pixels <= radius ? -radius : pixels; // the largest is on top
        } else if (layer.kind === "areas" && ringHolds(layer, i, x, y)) {
          distance = reach;
        }
        if (distance < least) [best, least] = [{ layer, i }, distance];
      }
    }
    return best;
  }

  click(x, y) {
    const found = this.featureAt(x, y, (layer) => layer.owner, 10);
    if (found) this.onPick?.(found.layer.owner[found.i]);
    this.hover(x, y); // a finger cannot hover
  }

  hover(x, y) {
    const part = this.featureAt(x, y, (layer) => layer.named, 3);
    const owned = this.describe && this.featureAt(x, y, (layer) => layer.owner, 10);
    const voltage = part?.layer.voltage?.[part.i];
    const text = part
      ? part.layer.label + (voltage > 0 ? `, ${Format.number(voltage, 3)} per unit` : "")
      : owned && this.describe(owned.layer.owner[owned.i]);
    this.canvas.classList.toggle("over", !!owned);
    this.tip.hidden = !text;
    if (!text) return;
    this.tip.textContent = text;
    this.tip.style.left = "0";
    this.tip.style.left = `${Math.max(Math.min(x + 12, this.view.width - this.tip.offsetWidth - 4), 0)}px`;
    this.tip.style.top = `${y > 60 ? y - this.tip.offsetHeight - 10 : y + 18}px`;
  }
}
