// A village's layout as layers of the reports' map.
"use strict";

const BROKEN_RED = "#d1242f";

// Between degrees and the map's units, as map/shapes.py has them.
const Mercator = {
  units: (lon, lat) => [WORLD * (lon / 360 + 0.5), WORLD * (0.5 - Math.asinh(Math.tan((lat * Math.PI) / 180)) / (2 * Math.PI))],
  degrees: (x, y) => [((((x / WORLD) % 1) + 1) % 1 - 0.5) * 360, (Math.atan(Math.sinh(Math.PI * (1 - (2 * y) / WORLD))) * 180) / Math.PI],
};

const placeOf = ({ lon, lat }) => [lon, lat];
const isHome = ({ customer_class: own }) => !own || own === "household" || own.startsWith("tier");

// Everything that can be selected, by a key that outlasts an edit.
function thingsOf({ nodes, lines, customers, keep_out }) {
  return new Map([
    ...nodes.map((own) => ({ key: `node ${own.id}`, type: "node", own })),
    ...customers.map((own) => ({ key: `customer ${own.id}`, type: "customer", own })),
    ...lines.map((own) => ({ key: lineKey(own.start, own.end), type: "line", own })),
    ...keep_out.map((own) => ({ key: `area ${own.id}`, type: "area", own })),
  ].map((thing) => [thing.key, thing]));
}

const lineKey = (start, end) => `line ${JSON.stringify([start, end].sort())}`;

// Always the same layers in the same order, so that the legend's switches keep working.
function layoutLayers(layout, marks) {
  const nodes = new Map(layout.nodes.map((node) => [node.id, node]));
  const layer = (kind, mark, paths, options = {}) => {
    const points = paths.flat().map((place) => Mercator.units(...place));
    const shapes = kind === "points" ? {} : { counts: paths.map((path) => path.length), source: [...paths.keys()] };
    return { kind, switch: mark.label, ...mark, count: paths.length, x: points.map(([x]) => x), y: points.map(([, y]) => y), ...shapes, ...options };
  };
  const voltages = (items) => items.map((item) => item.voltage_pu ?? NaN);
  const points = (mark, items, options) => layer("points", mark, items.map((item) => [placeOf(item)]), { voltage: voltages(items), fit: items.length > 0, ...options });
  const spans = (level) => {
    const ends = layout.lines.filter((line) => line.level === level).map((line) => [nodes.get(line.start), nodes.get(line.end)]);
    // A transformer's own figure is that of its MV side.
    const voltage = ends.map((pair) => Math.min(...voltages(pair.filter((node) => level === "mv" || node.kind !== "transformer"))));
    return layer("lines", { ...marks[level], size: marks[level].size + 0.6 }, ends.map((pair) => pair.map(placeOf)), level === "lv" ? { voltage } : {});
  };
  const ofKind = (kind) => layout.nodes.filter((node) => node.kind === kind);
  const customers = new Map(layout.customers.map((customer) => [customer.id, customer]));
  const wired = layout.customers.filter((customer) => customer.connected);
  const drops = wired.map((customer) => [customer, customers.get(customer.served_by) ?? nodes.get(customer.pole)]).filter(([, source]) => source);
  const closed = (ring) => [...ring, ring[0]];
  const rings = layout.keep_out.flatMap((area) => area.rings.map((ring) => ({ ring, area: area.id })));
  const square = (label, colour, size) => ({ label, colour, size, shape: "square" });
  return [
    layer("areas", { label: "Keep out", colour: "#cc6677", size: 1 }, rings.map(({ ring }) => closed(ring)), { source: rings.map(({ area }) => area) }),
    layer("areas", { ...marks.plant, label: "Land for the panels" }, layout.plot ? [closed(layout.plot)] : [], { opacity: 0.15 }),
    layer("lines", { ...marks.extension, label: "Line from the grid" }, layout.feeder ?? []),
    layer("lines", marks.drop, drops.map((pair) => pair.map(placeOf))),
    spans("lv"),
    spans("mv"),
    points(square("Solar home system", "#e69f00", 2), layout.customers.filter((customer) => !customer.connected), { grows: true, keeps_colour: true, fit: false }),
    points(square("Home", "#8a96a1", 1.7), wired.filter(isHome), { grows: true }),
    points({ ...square("Business, school or clinic", "#8a96a1", 3.4), shape: "diamond" }, wired.filter((customer) => !isHome(customer)), { grows: true }),
    points({ ...marks.pole, size: 3.1 }, ofKind("pole"), { grows: true, keeps_colour: true }),
    ...["tap", "transformer", "plant"].map((kind) => points({ ...marks[kind], size: marks[kind].size + 2.5 }, ofKind(kind), { keeps_colour: true })),
  ];
}
