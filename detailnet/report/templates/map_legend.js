// A map's legend, whose entries are also its layer switches.
"use strict";

class MapLegend {
  constructor(root, layers, onSwitch) {
    this.layers = layers;
    this.colours = element("div", { className: "map-colours" });
    this.switches = [...new Set(layers.map((layer) => layer.switch))].reverse().map((name) => {
      const own = layers.filter((layer) => layer.switch === name);
      const box = element("input", { type: "checkbox", checked: true });
      box.addEventListener("change", () => {
        for (const layer of own) layer.visible = box.checked;
        onSwitch();
      });
      return { own, label: element("label", {}, box, MapLegend.symbol(own.at(-1)), name) };
    });
    // What shows at once comes before what needs zooming in.
    const needsZoom = ({ own }) => own.every((layer) => layer.from_m_per_px);
    this.switches.sort((a, b) => needsZoom(a) - needsZoom(b));
    root.append(this.colours, element("div", {}, ...this.switches.map(({ label }) => label)));
  }

  showColours(voltage) {
    const looks = voltage ?? [...this.layers].reverse().flatMap((layer) => layer.looks ?? []);
    const keys = [...new Map(looks.map(({ label, colour }) => [label, colour]))].map(([label, colour]) => labelled({ label, colour }));
    this.colours.replaceChildren(...(voltage ? [element("strong", {}, "Voltage, per unit")] : []), ...keys);
  }

  showZoom(metresPerPixel) {
    for (const { own, label } of this.switches) {
      const tooFar = own.every((layer) => metresPerPixel > (layer.from_m_per_px ?? Infinity));
      label.classList.toggle("too-far", tooFar);
      label.title = tooFar ? "Zoom in to see these" : "";
    }
  }

  static symbol({ kind, shape, size, colour, looks }) {
    const drawn = (tag, attributes) => {
      const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
      for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
      return node;
    };
    const svg = drawn("svg", { viewBox: "-8 -7 16 14", width: 16, height: 14, fill: looks ? "#8a96a1" : colour });
    const radius = Math.min(Math.max(size, 2.5), 5.5);
    if (kind === "lines") {
      const dashes = shape === "dashed" ? "4 2" : "none";
      svg.append(drawn("path", { d: "M-8 0H8", stroke: colour, "stroke-width": size + 0.6, "stroke-dasharray": dashes }));
    } else if (kind === "areas") {
      svg.append(drawn("path", { d: "M-7-5H7V5H-7z", opacity: 0.6 }));
    } else if (shape === "circle") {
      svg.append(drawn("circle", { r: radius }));
    } else {
      svg.append(drawn("polygon", { points: MapPainter.CORNERS[shape].flat().map((v) => v * radius).join(" ") }));
    }
    return svg;
  }
}
