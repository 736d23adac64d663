// Building elements. Text always goes in as text, never as markup.
"use strict";

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child != null && child !== false));
  return node;
}

function swatch(colour) {
  const node = element("span", { className: "swatch" });
  node.style.background = colour;
  return node;
}

function labelled({ label, colour }) {
  return element("span", {}, swatch(colour), label);
}

function choice(label, options, onChange) {
  const select = element("select", {}, ...options.map((text) => element("option", {}, text)));
  select.setAttribute("aria-label", label);
  select.addEventListener("change", () => onChange(select.selectedIndex));
  return select;
}
