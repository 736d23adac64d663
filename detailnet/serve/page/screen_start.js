// Step 1: the files, what each is used as, and what is wrong with them.
"use strict";

// The files of a drop, with those in any folders.
async function droppedFiles(transfer) {
  const entries = [...transfer.items].map((item) => item.webkitGetAsEntry?.()).filter(Boolean);
  if (!entries.length) return [...transfer.files];
  const files = [];
  for (const entry of entries) {
    if (entry.name.startsWith(".")) continue;
    if (entry.isFile) files.push(await new Promise((resolve, reject) => entry.file(resolve, reject)));
    const reader = entry.isDirectory && entry.createReader();
    for (let some; reader && (some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length; ) entries.push(...some);
  }
  return files;
}

class StartScreen {
  static PLACES = ["buildings", "settlements", "population"];
  shown = {}; // the key of each job whose result is on the page
  read = {};

  constructor(root) {
    this.root = root;
    for (const name of ["news", "list", "sun", "verdict", "remarks", "mapBox"]) this[name] = box(name);
  }

  async open() {
    await this.load();
  }

  async load() {
    const [listing, form] = await Promise.all([Server.get("files"), Server.get("settings")]);
    Object.assign(this, listing, { settings: new Map(form.settings.map((row) => [row.name, row])) });
    this.hasPlaces = this.files.some(({ role }) => StartScreen.PLACES.includes(role));
    this.hasSun = ["inputs.solar", "inputs.ghi"].some((name) => this.settings.get(name).value);
    this.isUsed = this.files.some(({ role }) => role);
    if (this.files.length) this.showFiles();
    else this.showWelcome();
    delete this.shown.check;
    fill(this.remarks);
    if (!this.isUsed) return;
    fill(this.verdict, busy("Checking your files\u2026"));
    await Server.post("check");
  }

  showWelcome() {
    fill(this.root, box("welcome",
      element("h1", {}, "Plan power for a village or a district"),
      element("p", { className: "lead" }, "Start with a file of buildings or customers. Roads, the existing grid, sunshine and terrain make the plan better, and can come later."),
      this.dropZone(),
      this.news,
      element("p", {}, "No files at hand? ", this.exampleButton()),
    ));
  }

  dropZone() {
    return box("drop-zone",
      element("strong", {}, "Drop files here"), " or ", fileButton("Choose files", (files) => this.add(files), { className: this.files.length ? "" : "primary" }),
      note(`CSV, Excel, KML, GeoPackage, GeoJSON, a shapefile with all its parts, GeoTIFF, a weather file, or a zip. Up to ${CONSTANTS.max_upload_bytes / 1e9} GB each. They stay on this computer.`),
    );
  }

  exampleButton() {
    return button("Try the example district", () => this.change("Making the example\u2026", () => Server.post("example")));
  }

  showFiles() {
    // The frame stays, or a click on it that follows a change would be lost.
    if (!this.list.isConnected) {
      Object.assign(this, { next: linkButton("Next: assumptions", App.address("assume")), example: this.exampleButton() });
      fill(this.root,
        screenHeading("Your files", "See that each is used as the right thing, and lies in the right place.", this.example, this.next),
        box("two-panes", box("", this.news, this.verdict, this.sun, this.list, this.dropZone(), this.remarks), this.mapBox),
      );
    }
    this.example.hidden = this.isUsed;
    this.showList();
    this.showSun();
    if (this.isUsed) return;
    delete this.shown.draw;
    fill(this.mapBox, box("no-map", "The files that you use will show here."));
    fill(this.verdict, messageList(["Choose which file has the buildings or customers, or drop one in"], "doubts"));
  }

  showList() {
    const row = ({ file, layer, name, role, removable }) => {
      const use = (chosen) => this.change("", () => Server.post("files/use", { revision: this.revision, file, layer, old_role: role, role: chosen || null }));
      const remove = () => this.change("", () => Server.post(`files/remove?${new URLSearchParams({ file })}`));
      const read = element("span", { className: "note" }, role ? "" : removable ? button("Remove", remove, { className: "link" }) : "");
      if (role) read.dataset.read = role;
      return element("tr", {},
        element("td", { title: file }, name, " ", read),
        element("td", {}, dropDown(`Use ${name} as`, [["", "Not used"], ...CONSTANTS.roles], role ?? "", use)),
      );
    };
    const headings = ["File", "Used as"].map((text) => element("th", { scope: "col" }, text));
    fill(this.list, element("table", {}, element("thead", {}, element("tr", {}, ...headings)), element("tbody", {}, ...this.files.map(row))));
    this.showWhatWasRead();
  }

  showWhatWasRead() {
    for (const cell of this.list.querySelectorAll("[data-read]")) cell.textContent = this.read[cell.dataset.read] ?? "";
  }

  showSun() {
    if (!this.hasPlaces || this.files.some(({ role }) => role === "solar" || role === "ghi")) return fill(this.sun);
    const fetches = this.settings.get("inputs.solar").value === "pvgis";
    const yearly = this.typed("inputs.ghi", "Sunshine in a year", "such as 2000");
    const online = element("input", { type: "checkbox", checked: fetches, onchange: () => this.set("inputs.solar", online.checked ? "pvgis" : "") });
    fill(this.sun, box(this.hasSun ? "card" : "card wanted",
      element("h3", {}, this.hasSun ? "Sunshine" : "How sunny is it there?"),
      element("label", {}, online, " Fetch the hours from PVGIS when running (needs the internet)"),
      element("label", {}, "Or type a year's total: ", yearly, " kWh/m\u00b2"),
      note("Or drop in a weather file. The Global Solar Atlas gives the total for any place, as GHI."),
    ));
  }

  typed(name, label, placeholder) {
    const input = element("input", { type: "text", ariaLabel: label, placeholder, value: this.settings.get(name).value });
    input.onchange = () => this.set(name, input.value);
    return input;
  }

  set(name, text) {
    return this.change("", () => Server.post("settings", { revision: this.revision, name, text }));
  }

  async dropped(transfer) {
    await App.attempt(async () => this.add(await droppedFiles(transfer)));
  }

  add(files) {
    return this.change("", async () => {
      const { drop, faults } = await Server.upload(files, ({ name }) => fill(this.news, busy(`Copying ${name}\u2026`)));
      fill(this.news, busy("Reading\u2026"));
      const taken = await Server.post(`files/take?drop=${drop}`);
      return { notes: taken.notes, faults: [...faults, ...taken.faults] };
    });
  }

  // Make a change, tell what came of it, and show the files afresh.
  change(doing, work) {
    return App.attempt(() => Server.inTurn(async () => {
      fill(this.news, doing && busy(doing));
      const { notes, faults } = await work().catch((error) => (error.faults ? error : Promise.reject(error)));
      fill(this.news, messageList(faults, "faults"), messageList(notes, "doubts"));
      await this.load();
    }));
  }

  async update({ revision, jobs }) {
    if (Server.unsaved) return;
    if (revision !== this.revision) return Server.inTurn(() => this.load());
    if (!this.isUsed) return;
    if (jobs.check?.state === "cancelled" && jobs.run?.state !== "working") return Server.post("check"); // by a run in another tab
    for (const [name, show] of [["draw", this.showMap], ["check", this.showVerdict]]) {
      const job = jobs[name];
      if (name === "check" && job?.state === "working" && job.seconds > 8) fill(this.verdict, busy("Checking your files\u2026 The first time on a computer can take a minute."));
      if (!job || !["done", "failed"].includes(job.state) || this.shown[name] === job.key) continue;
      const result = job.state === "done" ? await Server.get(`jobs/${name}`) : { faults: job.faults };
      if (!result) continue; // it has just been started again
      this.shown[name] = job.key;
      show.call(this, result);
    }
  }

  showMap({ map, read = {} }) {
    this.read = read;
    this.showWhatWasRead();
    if (!map?.layers.length) return fill(this.mapBox, box("no-map", "Nothing can be drawn yet."));
    fill(this.mapBox, mapFrame());
    this.map = new CanvasMap(this.mapBox.firstChild, map);
  }

  showVerdict({ faults, warnings = [], columns = [] }) {
    // The page asks for these two in its own words.
    const asked = [!this.hasPlaces && "give one of inputs.buildings", !this.hasSun && "inputs.ghi"].filter(Boolean);
    const told = faults.filter((fault) => !asked.some((words) => fault.includes(words)));
    if (!this.hasPlaces) told.unshift("No file is used as buildings or customers yet. Drop one in, or choose it in the list");
    const wantsCrs = this.settings.get("inputs.crs").value || faults.some((fault) => fault.includes("inputs.crs"));
    this.next.classList.toggle("primary", !faults.length);
    fill(this.verdict,
      told.length ? element("h3", {}, "To mend before a run") : !faults.length && element("p", { className: "good" }, "Your files are ready to plan.", warnings.length > 0 && " See also what is worth knowing, below."),
      messageList(told, "faults"),
      wantsCrs && element("label", { className: "card" }, "The projection of files that state none: ", this.typed("inputs.crs", "Projection", "EPSG:32736")),
    );
    fill(this.remarks,
      warnings.length > 0 && element("h3", {}, "Worth knowing"),
      messageList(warnings, "doubts"),
      columns.length > 0 && folded("How each column was read", textTable({ headings: ["File", "Column", "Used as", "Filled cells"], rows: columns, text_columns: 3 })),
    );
  }
}
