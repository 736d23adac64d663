// Numbers for readers, as formats.py writes them.
"use strict";

const Format = {
  missing: "\u2013",

  number(value, decimals = 0) {
    if (!Number.isFinite(value)) return Format.missing;
    const [whole, fraction] = Math.abs(value).toFixed(decimals).split(".");
    const text = whole.replace(/\B(?=(\d{3})+$)/g, ",") + (fraction ? "." + fraction : "");
    return value < 0 && /[1-9]/.test(text) ? "\u2212" + text : text;
  },

  figure(value, digits = 3) {
    if (!value || !Number.isFinite(value)) return Format.number(value);
    const magnitude = Math.floor(Math.log10(Math.abs(Number(value.toPrecision(digits)))));
    return Format.number(value, Math.min(Math.max(digits - 1 - magnitude, 0), digits + 1));
  },

  percent(share, decimals = 0) {
    if (!Number.isFinite(share)) return Format.missing;
    const step = 10 ** -decimals, value = 100 * share;
    if (value > 0 && value < step / 2) return `<${Format.number(step, decimals)}%`;
    if (100 - value > 1e-7 && 100 - value <= step / 2) return `>${Format.number(100 - step, decimals)}%`;
    return Format.number(value, decimals) + "%";
  },

  length(metres) {
    if (!Number.isFinite(metres)) return Format.missing;
    return Math.abs(metres) < 999.5 ? `${Format.number(metres)} m` : `${Format.figure(metres / 1000)} km`;
  },

  counted(count, noun, plural = noun + "s") {
    return `${Format.number(count)} ${Math.round(count) === 1 ? noun : plural}`;
  },
};
