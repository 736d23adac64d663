// Step 3: run the plan, read its answer, and set it beside another run.
"use strict";

async function loadPlotly() {
  if (window.Plotly) return;
  await new Promise((onload, onerror) => document.head.append(element("script", { src: "assets/plotly.min.js", onload, onerror })));
}

function syntheticNotice({ synthetic }) {
  return synthetic && element("p", { className: "notice" }, element("strong", {}, "Synthetic example. "), "These inputs were generated and describe no real place.");
}

class RunScreen {
  constructor(root) {
    Object.assign(this, { root, status: box(""), results: box(""), progress: jobProgress("run") });
  }

  static begin() {
    return App.attempt(async () => {
      await Server.last;
      const refused = App.screen.refused;
      if (refused) {
        refused.control.focus();
        return showAlert(["One value was not saved. Correct it, or empty it to use the default"]);
      }
      await Server.inTurn(() => Server.post("runs"));
      await App.refresh();
      if (App.step !== "run") location.hash = App.address("run");
    });
  }

  async open() {
    fill(this.root, this.status, this.results);
    this.showStatus(App.state.jobs.run);
    if (App.run && !this.wasWorking) await this.showRun(App.run);
  }

  async update({ jobs: { run: job } }) {
    if (job?.state === "done" && this.wasWorking) {
      this.wasWorking = false;
      const address = App.address("run", { run: job.key, settlement: null, name: null });
      return location.hash === address ? App.show() : (location.hash = address);
    }
    const hasEnded = this.wasWorking && job?.state !== "working";
    this.showStatus(job);
    if (hasEnded && App.run) await this.showRun(App.run);
  }

  showStatus(job) {
    this.wasWorking = job?.state === "working";
    if (this.wasWorking) this.progress.show(job);
    const state = job?.state ?? "none";
    if (state === this.state) return;
    this.state = state;
    this.results.hidden = this.wasWorking;
    const start = button(job ? "Run again" : "Run the plan", RunScreen.begin, { className: "primary" });
    const compiling = "The first run on a computer also compiles the program, which takes a minute or more. Later runs are much quicker.";
    if (this.wasWorking) {
      fill(this.status, screenHeading("Planning\u2026", "You may close this tab; the run goes on."), this.progress, note(compiling));
    } else if (state === "failed") {
      fill(this.status, screenHeading("The run stopped", "Mend this, then run again.", linkButton("Files", App.address("start")), linkButton("Assumptions", App.address("assume")), start), messageList(job.faults, "faults"));
    } else if (state === "cancelled") {
      fill(this.status, screenHeading("The run was cancelled", "Nothing was changed.", start));
    } else {
      fill(this.status, ...(App.run ? [] : [screenHeading("Run the plan", "Find the villages, design each one's network and plant, and choose its cheapest supply.", start), note(compiling)]));
    }
  }

  async showRun(run) {
    const view = await Server.get(`runs/${run}`), { runs } = App.state;
    const choose = (other) => (location.hash = App.address("run", { run: other, settlement: null, name: null }));
    const others = runs.filter((each) => each.run !== run), earlier = (others.find((each) => each.run < run) ?? others[0])?.run;
    const options = (list) => list.map((each) => [each.run, each.label]);
    Object.assign(this, { beside: box(""), maps: box("columns") });
    fill(this.results,
      screenHeading(view.title, view.lead, nextStep("Next: design a village", App.address("design", { run }))),
      box("controls",
        runs.length > 1 && dropDown("Run to show", options(runs), run, choose),
        linkButton("Read the full report", `runs/${run}/report.html`, { target: "_blank" }),
        linkButton("Change an assumption", App.address("assume")),
        button("Run again", RunScreen.begin),
        syntheticNotice(view),
      ),
      view.is_outdated && messageList(["The files or assumptions have changed since this run. Run again to see their effect"], "doubts"),
      figureList(view.figures),
      earlier ? element("section", {}, box("controls", element("h2", {}, `Run ${run} beside`), dropDown("Run to compare with", options(others), earlier, (other) => App.attempt(() => this.compare(run, Number(other))))), this.beside) : textTable(view.technologies),
      this.maps,
      view.warnings.length > 0 && folded(`${Format.counted(view.warnings.length, "warning")} from this run`, messageList(view.warnings, "doubts")),
    );
    this.ownMap = this.addMap(run, view);
    if (earlier) await this.compare(run, earlier);
  }

  addMap(run, { map, settlements: rows }) {
    const figure = element("figure", {}, element("figcaption", {}, `Run ${run} `, element("span", { className: "note" }, "Click a village to design it.")), mapFrame());
    this.maps.prepend(figure);
    const drawn = new CanvasMap(figure.lastChild, map);
    drawn.describe = (i) => describeSettlement(rows, i);
    drawn.onPick = (i) => (location.hash = villageAddress(run, rows, i, "design"));
    return figure;
  }

  async compare(run, other) {
    const [{ changed, figures, chart }, view] = await Promise.all([Server.get(`runs/${run}/beside/${other}`), Server.get(`runs/${other}`)]);
    const plot = element("div", { role: "img", ariaLabel: "People by supply in both runs" });
    const differences = changed.rows.length ? textTable({ ...changed, text_columns: 3 }) : element("p", {}, "The two runs have the same files and assumptions.");
    fill(this.beside, box("columns", textTable(figures), box("", differences, plot)));
    fill(this.maps, this.ownMap);
    this.addMap(other, view);
    makeRoomForChart(plot, chart.layout);
    await loadPlotly();
    if (plot.isConnected) await drawChart(plot, chart);
  }
}
