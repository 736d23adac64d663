// Draws the figures from charts.py, so that they suit a phone and a printed page too.
"use strict";

const PRINTED_WIDTH_PX = 680;

// A legend of text wraps at any width, which plotly's does not.
function makeRoomForChart(root, { height, meta }) {
  root.style.height = `${height}px`;
  if (meta?.keys) root.before(element("div", { className: "keys" }, ...meta.keys.map(labelled)));
}

async function drawChart(root, { data, layout }) {
  const ownLegend = layout.meta?.keys ? { showlegend: false } : {};
  const sized = { ...layout, ...ownLegend, height: undefined, autosize: true };
  await Plotly.newPlot(root, data, sized, { displayModeBar: false, responsive: true });
  const scaleInPrint = () => {
    for (const svg of root.querySelectorAll(".main-svg")) {
      svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
    }
  };
  scaleInPrint();
  root.on("plotly_afterplot", scaleInPrint);
  if (!layout.meta) return;
  // Scaled down from a wide screen, a bar chart's labels would be too small to read.
  addEventListener("beforeprint", () => {
    Plotly.relayout(root, { width: PRINTED_WIDTH_PX, height: layout.height });
    scaleInPrint();
  });
  addEventListener("afterprint", () => Plotly.relayout(root, { width: null, height: null, autosize: true }));
}
