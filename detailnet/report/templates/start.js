// Unpacks the data, then draws the maps, runs the page's own scripts, and draws the charts.
"use strict";

const Report = {
  maps: {},
  tasks: [],

  // Call task(data) once the maps exist.
  onData(task) {
    Report.tasks.push(task);
  },

  async start() {
    const parsed = new Promise((resolve) => document.addEventListener("DOMContentLoaded", resolve));
    try {
      const data = await unpackAll(JSON.parse(document.getElementById("data").textContent));
      Report.data = data;
      for (const root of document.querySelectorAll("[data-map]")) {
        Report.maps[root.dataset.map] = new CanvasMap(root, data.maps[root.dataset.map]);
      }
      for (const task of Report.tasks) task(data);
      await parsed; // plotly.js comes last in the file
      for (const root of document.querySelectorAll("[data-chart]")) {
        await Report.drawChart(root, data.charts[root.dataset.chart]);
      }
      document.body.dataset.state = "ready";
    } catch (error) {
      document.getElementById("failure").hidden = false;
      document.body.dataset.state = "failed";
      throw error;
    }
  },

  async drawChart(root, { data, layout }) {
    root.style.height = `${layout.height}px`;
    const sized = { ...layout, height: undefined, autosize: true };
    await Plotly.newPlot(root, data, sized, { displayModeBar: false, responsive: true });
    const scaleInPrint = () => {
      for (const svg of root.querySelectorAll(".main-svg")) {
        svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
      }
    };
    scaleInPrint();
    root.on("plotly_afterplot", scaleInPrint);
  },
};
