// Step 4: edit one village. The server works out and saves each edit; this shows what it answers.
"use strict";

class DesignScreen {
  listeners = new AbortController();
  waiting = 0; // changes that the server has yet to answer

  constructor(root) {
    this.root = root;
    this.address = App.ofVillage("layout");
    for (const name of ["summary", "selection", "limits", "changes", "hint"]) this[name] = box(name);
  }

  async open() {
    fill(this.root, busy("Opening the village\u2026 The first time on a computer can take a minute."));
    const { surroundings, layout } = await Server.get(App.ofVillage("village"));
    if (!this.root.isConnected) return;
    Object.assign(this, { surroundings, layout });
    const frame = mapFrame();
    this.root.className = "design";
    fill(this.root,
      box("drawing", this.toolbar(), this.hint, frame),
      element("aside", {}, this.title(), this.summary, this.actions(), box("details", this.selection, this.limits, this.otherStarts(), this.changes)),
    );
    this.map = new LayoutMap(frame, surroundings, layout);
    this.tools = new LayoutTools(this.map, this);
    this.tools.use("select");
    this.show(layout);
    const { signal } = this.listeners;
    addEventListener("keydown", (event) => this.key(event), { signal });
    addEventListener("focus", () => this.reload(), { signal }); // another tab or a GIS may have edited it
    addEventListener("beforeunload", () => this.tools.saveNudge(), { signal, capture: true });
  }

  close() {
    this.tools?.saveNudge();
    this.listeners.abort();
  }

  toolbar() {
    const tool = (name) => button(TOOLS[name][0], () => this.tools.use(name), { value: name });
    const added = ["customer", "pole", "line", "transformer", this.surroundings.supply === "minigrid" && "plant", "area"].filter(Boolean);
    this.undo = button("Undo", () => this.send({ action: "undo" }), { title: "Ctrl+Z" });
    this.redo = button("Redo", () => this.send({ action: "redo" }), { title: "Ctrl+Y" });
    this.find = element("input", { type: "search", placeholder: "Find: P12", ariaLabel: "Find a pole or customer" });
    this.find.addEventListener("keydown", (event) => event.key === "Enter" && this.findThing());
    this.toolButtons = [["select", "box"], added].map((names) => names.map(tool));
    return box("toolbar", box("group", ...this.toolButtons[0]), element("span", { className: "note" }, "Add"), box("group", ...this.toolButtons[1]), box("group last", this.undo, this.redo), this.find);
  }

  title() {
    const other = element("a", { href: App.address("design", { settlement: null, name: null }) }, "Choose another");
    const supply = this.surroundings.supply === "grid" ? "On the grid" : "Mini-grid";
    return box("", element("h1", {}, App.place.name ?? `Settlement ${App.place.settlement}`), note(`${supply}, run ${App.run} \u00b7 `, other));
  }

  actions() {
    const title = "Design everything that is not locked afresh. What you moved or added is locked.";
    return box("controls", button("Optimise the rest", () => this.send({ action: "optimise" }), { title }), nextStep("Next: take away", App.address("pack")));
  }

  otherStarts() {
    const carryOver = (run) => button(`Your layout of run ${run}`, () => this.send({ action: "carry_over", run }));
    const { earlier_runs: earlier, file } = this.surroundings;
    return Object.assign(folded("Start from another layout",
      box("controls", ...earlier.slice(0, 3).map(carryOver), fileButton("Your own poles and lines\u2026", (files) => this.importLayout(files)), button("The plan's design", () => this.send({ action: "start_again" }))),
      note("Your own may be KML, GeoJSON or GeoPackage. Undo brings this one back. You can also edit ", element("code", {}, file), " in QGIS."),
    ), { open: earlier.length > 0 && !this.layout.can_undo });
  }

  dropped(transfer) {
    this.importLayout([...transfer.files]);
  }

  importLayout(files) {
    this.send(async () => {
      const { drop, faults } = await Server.upload(files);
      if (faults.length) throw new Refusal(faults, 422);
      return { action: "import", drop };
    });
  }

  showTool(tool) {
    for (const each of this.toolButtons.flat()) each.ariaPressed = each.value === tool;
    const kind = tool === "customer" && dropDown("Kind of new customer", classOptions(this.surroundings.choices), this.tools.customerClass, (own) => (this.tools.customerClass = own));
    fill(this.hint, kind, TOOLS[tool][1], tool !== "select" && " Esc ends this.");
  }

  show(layout) {
    this.layout = layout;
    const isOvertaken = this.tools.drag || this.tools.nudged || this.waiting > 1; // the map shows later moves
    if (!isOvertaken) this.map.show(layout);
    this.undo.disabled = !layout.can_undo;
    this.redo.disabled = !layout.can_redo;
    fill(this.summary, costSummary(layout));
    fill(this.limits, messageList(layout.file_faults, "faults"), ...brokenList(layout, (broken) => this.goToBroken(broken)), messageList(layout.notes, "notes"));
    fill(this.changes, changeTable(layout));
    this.showSelection();
  }

  select(keys) {
    this.tools.saveNudge();
    this.map.selected = new Set(keys.filter((key) => this.map.things.has(key)));
    this.map.draw();
    this.showSelection();
  }

  showSelection() {
    const focused = this.selection.contains(document.activeElement) && document.activeElement;
    const place = [...this.selection.querySelectorAll("input, select, button")].indexOf(focused);
    this.panel = new SelectionPanel(this.map.chosen, this.surroundings.choices, (edits) => this.edit(edits));
    if (focused) focused.onchange = null; // removing a field counts as leaving it
    fill(this.selection, ...this.panel.render((keys) => this.select(keys)));
    this.selection.querySelectorAll("input, select, button")[place]?.focus();
  }

  goTo(key, place) {
    this.select([key]);
    this.map.goTo(place);
    this.map.canvas.focus();
  }

  goToBroken({ start, node, customer, lon, lat }) {
    if (lon !== null) this.goTo(customer !== null ? `customer ${customer}` : start !== null ? lineKey(start, node) : `node ${node}`, [lon, lat]);
  }

  findThing() {
    const wanted = this.find.value.trim().toLowerCase();
    const points = [...this.map.things.values()].filter(({ type }) => type === "node" || type === "customer");
    const found = points.find((thing) => [String(thing.own.id), nameOfThing(thing)].some((name) => name.toLowerCase() === wanted));
    showAlert(found ? [] : [`Nothing here is called ${this.find.value}. Poles are named like P12, and customers by their number`]);
    if (found) this.goTo(found.key, placeOf(found.own));
  }

  key(event) {
    if (event.target.matches("input, select")) return;
    const name = `${event.ctrlKey || event.metaKey ? "Ctrl+" : ""}${event.key.toLowerCase()}`;
    const action = {
      "Ctrl+z": () => (event.shiftKey ? this.redo : this.undo).click(),
      "Ctrl+y": () => this.redo.click(),
      "Ctrl+a": () => this.select([...this.map.things.keys()]),
      delete: () => this.panel.remove(),
      backspace: () => this.panel.remove(),
      l: () => this.panel.toggleLock(),
      escape: () => (this.tools.tool === "select" && !this.tools.drag ? this.select([]) : this.tools.use("select")),
      enter: this.tools.corners.length > 0 && (() => this.tools.closeArea()),
    }[name];
    if (!action) return;
    event.preventDefault();
    action();
  }

  // `edits` is a list, or a function that gives one when its turn comes.
  edit(edits) {
    if (edits.length || typeof edits === "function") this.send(() => ({ action: "edit", edits: typeof edits === "function" ? edits() : edits }));
  }

  send(change) {
    this.tools.saveNudge();
    this.waiting += 1;
    this.root.ariaBusy = true;
    App.attempt(() => Server.inTurn(async () => {
      try {
        const own = typeof change === "function" ? await change() : change;
        this.show(await Server.post(this.address, { ...own, revision: this.layout.revision }));
        showAlert([]);
        if (["import", "carry_over", "start_again"].includes(own.action)) this.map.showAll();
      } catch (error) {
        this.show(error.isOutdated ? await Server.get(this.address) : this.layout);
        throw error;
      } finally {
        this.waiting -= 1;
        this.root.ariaBusy = this.waiting > 0;
      }
    }));
  }

  reload() {
    App.attempt(() => Server.inTurn(async () => {
      const layout = await Server.get(this.address);
      if (layout.revision !== this.layout.revision || String(layout.file_faults) !== String(this.layout.file_faults)) this.show(layout);
    }));
  }
}
