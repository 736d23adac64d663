// The parts of the panel beside a map.
"use strict";

function settlementName(rows, i) {
  return rows.name?.[i] || `Settlement ${rows.id[i]}`;
}

function panelHeader(rows, i, note, onZoom) {
  const notes = [rows.name?.[i] && `Settlement ${rows.id[i]}`, note].filter(Boolean).join(" \u00b7 ");
  const title = element("div", {}, element("h3", {}, settlementName(rows, i)), element("span", { className: "note" }, notes));
  return element("header", {}, title, element("button", { type: "button", onclick: onZoom }, "Zoom to"));
}

// Pairs of label and value. A pair without a value is left out.
function factList(facts) {
  const row = ([label, value]) => element("div", {}, element("dt", {}, label), element("dd", {}, value));
  return element("dl", { className: "facts" }, ...facts.filter(([, value]) => value).map(row));
}

// A column of a DataTable for the figure `values`.
function numberColumn(label, unit, values, decimals = 0) {
  return { label, unit, numeric: true, key: (i) => values[i], cell: (i) => Format.number(values[i], decimals) };
}

function nameColumn(rows) {
  const key = (i) => (rows.name ? rows.name[i] || String(rows.id[i]) : rows.id[i]);
  return { label: "Settlement", key, cell: (i) => element("button", { type: "button" }, String(key(i))) };
}
