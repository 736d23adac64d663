// Beside the map: what the layout costs, the limits that it breaks, and what is selected.
"use strict";

const capitalised = (word) => word[0].toUpperCase() + word.slice(1);
const classOptions = ({ customer_classes }) => customer_classes.map((name) => [name, capitalised(name.replace(/^tier/, "household at tier "))]);
const signed = (value, decimals = 0) => (Number(value.toFixed(decimals)) > 0 ? "+" : "") + Format.number(value, decimals);

function costSummary({ currency, cost, plan_cost, customers, limits }) {
  const change = Math.round(cost) - Math.round(plan_cost);
  const lowest = Math.min(...customers.map(({ voltage_pu }) => voltage_pu ?? Infinity));
  const figures = figureList([
    ["Bill of quantities", `${currency} ${Format.number(cost)}`, change ? `${Format.number(Math.abs(change))} ${change > 0 ? "more" : "less"} than the plan` : "the same as the plan"],
    ["Lowest voltage", Format.percent(lowest, 1), `at a meter; ${Format.percent(limits.lowest_meter_pu)} allowed`],
  ]);
  return Object.assign(figures, { id: "cost" });
}

function changeTable({ figures, currency }) {
  const row = ({ figure, unit, plan, revised }) => {
    const decimals = figure === "LCOE" ? 3 : Number.isInteger(plan) || Math.abs(plan) >= 100 ? 0 : 1;
    return [unit ? `${figure}, ${unit.replace("currency", currency)}` : figure, Format.number(plan, decimals), Format.number(revised, decimals)];
  };
  return textTable({ headings: ["", "Plan", "Yours"], rows: figures.map(row) });
}

function brokenList({ broken }, onChoose) {
  const MOST = 40;
  if (!broken.length) return [element("p", { className: "good" }, "Every limit is met.")];
  const measured = ({ limit, value }) => (limit.endsWith("_m") && value !== null ? `, ${Format.number(value, 1)} m` : "");
  const item = (each) => element("li", {}, button(capitalised(each.place) + measured(each), () => onChoose(each), { className: "link" }), box("", sentence(each.problem)));
  return [
    element("h3", { className: "bad" }, `${Format.counted(broken.length, "broken limit")}`),
    element("ul", { className: "warnings faults" }, ...broken.slice(0, MOST).map(item)),
    broken.length > MOST && note(`And ${broken.length - MOST} more, all marked on the map.`),
  ];
}

// The selected things, with the edits that suit them. `edit` takes a list of edits.
class SelectionPanel {
  constructor(things, choices, edit) {
    const of = (type) => things.filter((thing) => thing.type === type).map(({ own }) => own);
    Object.assign(this, { things, choices, edit, customers: of("customer"), lines: of("line"), areas: of("area") });
    this.nodes = of("node").filter(({ kind }) => kind !== "tap");
    this.ends = this.lines.map(({ start, end }) => [start, end]);
  }

  static ids = (items) => items.map(({ id }) => id);

  // The value that all the items share, else undefined.
  static common(items, name) {
    const values = new Set(items.map((item) => item[name] ?? ""));
    return values.size === 1 ? [...values][0] : undefined;
  }

  render(onNarrow) {
    const { things, nodes, lines, customers, areas } = this;
    if (!things.length) return [];
    const groups = [[customers, "customer", "customer"], [nodes, nodes.every(({ kind }) => kind === "pole") ? "pole" : "structure", "node"], [lines, "line", "line"], [areas, "area", "area"]].filter(([items]) => items.length);
    const counted = ([items, noun]) => Format.counted(items.length, noun);
    const only = (group) => button(`Keep only ${counted(group)} selected`, () => onNarrow(things.filter(({ type }) => type === group[2]).map(({ key }) => key)), { className: "link" });
    const lockable = [...nodes, ...lines];
    return [
      element("h3", {}, things.length === 1 ? nameOfThing(things[0]) : groups.map(counted).join(", ")),
      groups.length > 1 && box("narrow", ...groups.map(only)),
      things.length === 1 && note(this.facts(things[0]).filter(Boolean).join(" \u00b7 ")),
      ...(things.length === 1 && (nodes[0] ?? customers[0]) ? [this.position(things[0])] : []),
      ...(customers.length ? this.customerFields() : []),
      lines.length > 0 && groups.length === 1 && this.conductorField(),
      things.length === 1 && nodes[0]?.kind === "transformer" && this.ratingField(nodes[0]),
      box("controls",
        lockable.length > 0 && button(lockable.every(({ locked }) => locked) ? "Unlock" : "Lock", () => this.toggleLock(), { title: "Optimising keeps what is locked (L)" }),
        groups.length > 0 && button("Delete", () => this.remove(), { title: "Delete key" }),
      ),
    ];
  }

  facts({ type, own }) {
    const some = (value, text) => value != null && text;
    const shared = [some(own.voltage_pu, `voltage ${Format.percent(own.voltage_pu, 1)}`), some(own.loading, `${Format.percent(own.loading)} loaded`), own.locked && "locked"];
    if (type === "line") return [own.level.toUpperCase(), Format.length(own.length_m), own.sized_conductor, some(own.fuse_a, `${own.fuse_a} A fuse`), ...shared];
    if (type === "customer") return [some(own.pole, `on ${own.pole}`), some(own.drop_m, `${Format.length(own.drop_m)} drop`), some(own.served_by, `shares the meter of customer ${own.served_by}`), ...shared];
    return [some(own.sized_kva, `${own.sized_kva} kVA`), some(own.drops, Format.counted(own.drops, "drop")), ...shared];
  }

  field(label, control) {
    return element("label", { className: "field" }, element("span", {}, label), control);
  }

  typed(label, value, placeholder, onText) {
    const input = element("input", { type: "text", ariaLabel: label, value, placeholder, onchange: () => onText(input.value.trim()) });
    return this.field(label, input);
  }

  chosen(label, options, value, onChange) {
    return this.field(label, dropDown(label, value === undefined ? [["mixed", "Mixed"], ...options] : options, value ?? "mixed", onChange));
  }

  position({ type, own }) {
    return this.typed("Latitude, longitude", `${own.lat.toFixed(6)}, ${own.lon.toFixed(6)}`, "", (text) => {
      const [lat, lon, ...more] = text.split(/\s*[,;\s]\s*/).map(Number);
      if (more.length || !Number.isFinite(lat + lon)) return showAlert(["Write the latitude and the longitude in decimal degrees, as -0.2135, 34.1208"]);
      this.edit([type === "node" ? { edit: "move_node", node: own.id, lon, lat } : { edit: "move_customers", customers: [own.id], east_deg: lon - own.lon, north_deg: lat - own.lat }]);
    });
  }

  customerFields() {
    const { common, ids } = SelectionPanel, customers = ids(this.customers);
    const [kind, kwh, connected] = ["customer_class", "demand_kwh", "connected"].map((name) => common(this.customers, name));
    const setUse = (text) => {
      if (text && !/^\d+(\.\d+)?$/.test(text)) return showAlert([`${text} is not a number; write it as 1250`]);
      const kinds = [...new Set(this.customers.map((each) => each.customer_class))];
      const ofKind = (own) => ids(this.customers.filter((each) => each.customer_class === own));
      this.edit(kinds.map((own) => ({ edit: "classify_customers", customers: ofKind(own), customer_class: own, demand_kwh: text ? Number(text) : null })));
    };
    return [
      this.chosen("Kind", [["", "Not known"], ...classOptions(this.choices)], kind, (own) => this.edit([{ edit: "classify_customers", customers, customer_class: own || null }])),
      this.typed("kWh a year", kwh ?? "", kwh === undefined ? "mixed" : "as its kind", setUse),
      this.chosen("Supply", [["true", "The network"], ["false", "Solar home system"]], connected?.toString(), (own) => this.edit([{ edit: "connect_customers", customers, connected: own === "true" }])),
      this.typed("Pole", this.customers.every(({ locked }) => locked) ? common(this.customers, "pole") ?? "" : "", "the best one", (pole) => this.edit([{ edit: "connect_customers", customers, pole: pole || null }])),
    ];
  }

  conductorField() {
    const names = this.choices[`${SelectionPanel.common(this.lines, "level")}_conductors`] ?? [];
    const options = [["", "Chosen for you"], ...names.map((name) => [name, name])];
    return this.chosen("Cable", options, SelectionPanel.common(this.lines, "conductor"), (name) => this.edit([{ edit: "set_conductor", lines: this.ends, conductor: name || null }]));
  }

  ratingField(node) {
    const options = [["", "Chosen for you"], ...this.choices.ratings_kva.map((kva) => [kva, `${kva} kVA`])];
    return this.chosen("Rating", options, node.rating_kva ?? "", (kva) => this.edit([{ edit: "set_rating", node: node.id, rating_kva: Number(kva) || null }]));
  }

  toggleLock() {
    const lockable = [...this.nodes, ...this.lines];
    if (lockable.length) this.edit([{ edit: "lock", nodes: SelectionPanel.ids(this.nodes), lines: this.ends, locked: !lockable.every(({ locked }) => locked) }]);
  }

  remove() {
    const { ids } = SelectionPanel, nodes = ids(this.nodes);
    const lines = this.ends.filter((ends) => !ends.some((end) => nodes.includes(end))); // the others go with their poles
    const edits = [["delete_lines", "lines", lines], ["delete_nodes", "nodes", nodes], ["delete_customers", "customers", ids(this.customers)], ["delete_keep_out", "areas", ids(this.areas)]];
    this.edit(edits.filter(([, , items]) => items.length).map(([edit, name, items]) => ({ edit, [name]: items })));
  }
}
