// Shows the screen that the address names, and keeps it told of what the server is doing.
//
// A screen is a class that takes its root element. It may have `open()`, `update(state)`, which is
// called about once a second, and `close()`.
"use strict";

const App = {
  state: null,
  screen: null,
  place: {}, // the run and the settlement that are being worked on, and its name

  address(step, changes = {}) {
    const named = Object.entries({ ...App.place, ...changes }).filter(([, value]) => value != null);
    return `#${step}${named.length ? "?" : ""}${new URLSearchParams(named)}`;
  },

  get run() {
    const runs = App.state.runs.map(({ run }) => run);
    return runs.includes(Number(App.place.run)) ? Number(App.place.run) : runs[0];
  },

  // The address of something of the chosen village.
  ofVillage: (name) => `runs/${App.run}/${name}?${new URLSearchParams({ settlement: App.place.settlement })}`,

  // Do something, and show why if it fails.
  async attempt(work) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof Refusal)) console.error(error);
      showAlert(error.faults ?? [`The page met a fault of its own (${error.message}); reload it`]);
    }
  },

  async show() {
    const [step, query] = location.hash.slice(1).split("?");
    App.place = Object.fromEntries(new URLSearchParams(query));
    const hasVillage = App.place.settlement != null && App.run;
    const screens = { start: StartScreen, assume: AssumeScreen, run: RunScreen, design: hasVillage ? DesignScreen : VillagesScreen, pack: hasVillage ? PackScreen : VillagesScreen };
    App.step = Object.hasOwn(screens, step) ? step : "start";
    for (const link of document.querySelectorAll("[data-step]")) {
      link.href = App.address(link.dataset.step);
      link.ariaCurrent = link.dataset.step === App.step ? "step" : null;
    }
    App.screen?.close?.();
    App.screen = null;
    showAlert([]);
    const root = box("", busy("Opening\u2026"));
    fill(document.getElementById("screen"), root);
    scrollTo(0, 0);
    await Server.last;
    if (!root.isConnected) return;
    const screen = (App.screen = new screens[App.step](root));
    try {
      await screen.open();
      screen.isOpen = true;
      await App.refresh();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      fill(root, screenHeading("This cannot be shown", "", button("Try again", App.show), hasVillage ? nextStep("Choose another village", App.address("design", { settlement: null, name: null })) : null), messageList(error.faults, "faults"));
    }
  },

  async refresh() {
    App.state = await Server.get("state");
    const { folder } = App.state;
    Object.assign(document.getElementById("saved"), { textContent: `Saved as you go in ${folder.split(/[\\/]/).at(-1)}`, title: folder });
    if (App.screen?.isOpen) await App.screen.update?.(App.state);
  },

  async keepFresh() {
    const isWorking = () => Object.values(App.state.jobs).some(({ state }) => state === "working");
    for (;;) {
      await new Promise((resolve) => setTimeout(resolve, isWorking() ? 300 : 1000));
      if (!document.hidden) await App.refresh().catch((error) => error instanceof Refusal || console.error(error));
    }
  },

  async start() {
    // A file that misses its target would otherwise replace the page.
    for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());
    addEventListener("drop", (event) => App.screen?.dropped?.(event.dataTransfer));
    addEventListener("hashchange", App.show);
    await App.refresh();
    App.keepFresh();
    await App.show();
  },
};

App.attempt(App.start);
