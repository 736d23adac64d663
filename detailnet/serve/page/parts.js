// The pieces that several screens are made of.
"use strict";

const STAGES = {
  "": "Starting",
  reading: "Reading your files",
  settlements: "Finding villages",
  demand: "Estimating demand",
  sun: "Reading the sunshine",
  cost_raster: "Weighing the terrain",
  minigrids: "Sizing mini-grids",
  distribution: "Placing poles and lines",
  design: "Placing poles and lines",
  choice: "Choosing each village's supply",
  totals: "Adding up",
  site: "Working out the design and its cash flow",
  writing: "Writing the files",
};

const box = (className, ...children) => element("div", { className }, ...children);
const note = (...children) => element("p", { className: "note" }, ...children);
const button = (label, onclick, properties = {}) => element("button", { type: "button", onclick, ...properties }, label);
const linkButton = (label, href, properties = {}) => element("a", { href, className: "button", ...properties }, label);
const nextStep = (label, href) => linkButton(label, href, { className: "button primary" });
const busy = (text) => element("p", { className: "busy", role: "status" }, text);

// Like replaceChildren, but it passes over what is false or missing.
function fill(node, ...children) {
  node.replaceChildren(...children.filter((child) => child != null && child !== false && child !== ""));
}

function screenHeading(title, lead, ...actions) {
  return box("heading", box("", element("h1", {}, title), lead ? element("p", {}, lead) : null), box("actions", ...actions));
}

// The library's messages start in lower case. A name of a file or a setting must stay so.
function sentence(message) {
  const text = /^[a-z]+[ ,]/.test(message) && !message.startsWith("detailnet") ? message[0].toUpperCase() + message.slice(1) : message;
  return /[.?!]$/.test(text) ? text : `${text}.`;
}

// `kind` is "faults", "doubts" or "notes".
function messageList(messages, kind) {
  if (!messages?.length) return null;
  return element("ul", { className: `warnings ${kind}` }, ...messages.map((text) => element("li", {}, sentence(text))));
}

function folded(summary, ...children) {
  return element("details", {}, element("summary", {}, summary), ...children);
}

// A table as page.py's `Table` describes one.
function textTable({ headings, rows, total = [], colours = [], text_columns = 1 }) {
  const side = (column) => (column < text_columns ? "" : "n");
  const heading = (text, column) => {
    const [name, unit] = text.split("\n");
    return element("th", { scope: "col", className: side(column) }, name, unit ? element("small", {}, unit) : null);
  };
  const row = (cells, colour) => element("tr", {}, ...cells.map((text, column) => element("td", { className: side(column) }, colour && !column ? swatch(colour) : null, text)));
  return box("scrolls", element("table", {},
    element("thead", {}, element("tr", {}, ...headings.map(heading))),
    element("tbody", {}, ...rows.map((cells, place) => row(cells, colours[place]))),
    total.length ? element("tfoot", {}, row(total)) : null,
  ));
}

function figureList(figures) {
  const figure = ([label, value, remark]) => box("", element("dt", {}, label), element("dd", {}, value), element("dd", { className: "note" }, remark));
  return element("dl", { className: "figures" }, ...figures.map(figure));
}

// `options` are pairs of value and label.
function dropDown(label, options, value, onChange) {
  const select = element("select", { ariaLabel: label, onchange: () => onChange(select.value) });
  select.append(...options.map(([own, text]) => element("option", { value: own }, text)));
  select.value = value;
  return select;
}

function fileButton(label, onFiles, properties = {}) {
  const input = element("input", { type: "file", multiple: true, hidden: true });
  input.onchange = () => {
    onFiles([...input.files]);
    input.value = "";
  };
  return element("span", {}, button(label, () => input.click(), properties), input);
}

// The reports' empty map, to be put on the page before a CanvasMap measures it.
function mapFrame() {
  return document.getElementById("map").content.firstElementChild.cloneNode(true);
}

// A job's stage, bar and clock, with a button that cancels it.
function jobProgress(name) {
  const stage = element("strong", { role: "status" }), clock = element("span", { className: "note" }), bar = element("progress");
  const cancel = button("Cancel", () => App.attempt(() => Server.post(`jobs/${name}/cancel`)));
  return Object.assign(box("progress", stage, clock, bar, cancel), {
    show(job) {
      stage.textContent = STAGES[job.stage] ?? job.stage;
      clock.textContent = `${Math.floor(job.seconds / 60)}:${String(job.seconds % 60).padStart(2, "0")}`;
      if (job.share === null) bar.removeAttribute("value");
      else bar.value = job.share;
    },
  });
}

// Messages at the foot of the window, until they are closed or replaced.
function showAlert(messages, kind = "faults") {
  const alerts = document.getElementById("alerts");
  fill(alerts, ...(messages.length ? [messageList(messages, kind), button("Close", () => fill(alerts))] : []));
}
