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
      const charts = [...document.querySelectorAll("[data-chart]")].map((root) => [root, data.charts[root.dataset.chart]]);
      for (const [root, { layout }] of charts) makeRoomForChart(root, layout);
      await parsed; // plotly.js comes last in the file
      for (const [root, figure] of charts) {
        await new Promise((resolve) => setTimeout(resolve)); // the page stays responsive between charts
        await drawChart(root, figure);
      }
      document.body.dataset.state = "ready";
    } catch (error) {
      document.getElementById("failure").hidden = false;
      document.body.dataset.state = "failed";
      throw error;
    }
  },
};
