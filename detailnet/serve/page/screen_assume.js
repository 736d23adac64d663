// Step 2: the main settings in plain words, and all others by search.
"use strict";

// One setting. It stays on the page while the form is refreshed, so that typing is not disturbed.
class SettingField {
  constructor(row, onSet) {
    const id = `setting-${row.name}`;
    this.onSet = (text) => onSet(row.name, text);
    this.control = this[row.control](row);
    Object.assign(this.control, { id });
    Object.assign(this, { unit: element("span", { className: "unit" }), origin: note(), messages: box("") });
    this.root = box(`setting ${row.control}`,
      element("label", { htmlFor: id, title: row.name }, row.label, row.group ? null : element("code", {}, row.name)),
      box("entry", this.control, this.unit),
      note(row.meaning),
      this.origin,
      this.messages,
    );
  }

  text() {
    return element("input", { type: "text", placeholder: "not set", onchange: ({ target }) => this.onSet(target.value) });
  }

  one({ label, options, default: usual, value }) {
    const others = [...new Set([usual, value])].filter((text) => !options.some(([own]) => own === text));
    return dropDown(label, [...others.map((text) => [text, text || "Not set"]), ...options], "", this.onSet);
  }

  several({ label, options }) {
    const ticks = options.map(([value]) => element("input", { type: "checkbox", value }));
    const onchange = () => this.onSet(ticks.filter((tick) => tick.checked).map((tick) => tick.value).join(", "));
    return element("div", { role: "group", ariaLabel: label, onchange }, ...ticks.map((tick, place) => element("label", {}, tick, options[place][1])));
  }

  show(row, doubts, isForced) {
    const isBeingTyped = document.activeElement === this.control && this.control.value !== this.value;
    if (row.control === "several") {
      for (const tick of this.control.querySelectorAll("input")) tick.checked = row.value.split(", ").includes(tick.value);
    } else if (isForced || !isBeingTyped) {
      this.control.value = row.value;
    }
    this.value = row.value;
    this.unit.textContent = row.unit;
    this.root.classList.toggle("stated", row.stated);
    const usual = row.options.find(([own]) => own === row.default)?.[1] ?? row.default;
    const range = row.usual && Number.isFinite(row.usual[1]) ? `Usually ${row.usual.map((end) => end.toLocaleString("en")).join(" to ")}. ` : "";
    const back = button(`Back to the default${usual && usual.length < 40 ? `, ${usual}` : ""}`, () => this.onSet(""), { className: "link" });
    fill(this.origin, ...(row.stated ? [`Your value. ${range}`, back] : [usual && `Source: ${row.source}.`]));
    fill(this.messages, messageList(doubts, "doubts"));
  }

  refuse(faults) {
    fill(this.messages, messageList([`Not saved: ${faults[0]}`, ...faults.slice(1)], "faults"));
  }
}

class AssumeScreen {
  static MOST_FOUND = 30;
  fields = new Map();

  constructor(root) {
    this.root = root;
  }

  async open() {
    this.form = await Server.get("settings");
    const main = this.form.settings.filter(({ group }) => group);
    this.groups = new Map(main.map(({ group }) => [group, box("settings")]));
    const sections = [...this.groups].map(([name, fields]) => element("section", {}, element("h2", {}, name), fields));
    this.search = element("input", { type: "search", placeholder: "Search all settings: span, loan, VAT\u2026", ariaLabel: "Search all settings", oninput: () => this.find() });
    Object.assign(this, { doubts: box(""), others: element("section"), main: box("", ...sections) });
    const run = button(App.state.runs.length ? "Run again" : "Run the plan", () => RunScreen.begin(), { className: "primary" });
    fill(this.root, screenHeading("Assumptions", "The defaults are a fair start. Change what you know better.", this.search, run), this.doubts, this.main, this.others);
    this.find();
  }

  field(row) {
    if (!this.fields.has(row.name)) this.fields.set(row.name, new SettingField(row, (name, text) => this.set(name, text)));
    return this.fields.get(row.name);
  }

  // Show the settings that hold every word; without any words, the main ones and the user's own.
  find() {
    const words = this.search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const has = (text) => words.every((word) => new RegExp(`(^|[^a-z])${word.replace(/[^\w]/g, "\\$&")}`).test(text.toLowerCase()));
    const rows = this.form.settings, named = rows.filter((row) => has(`${row.name} ${row.label}`));
    const found = words.length ? [...new Set([...named, ...rows.filter((row) => has(`${row.name} ${row.label} ${row.meaning}`))])] : rows.filter((row) => row.stated && !row.group);
    for (const [group, fields] of this.groups) fill(fields, ...rows.filter((row) => row.group === group).map((row) => this.field(row).root));
    this.main.hidden = words.length > 0;
    const shown = found.slice(0, words.length ? AssumeScreen.MOST_FOUND : Infinity);
    const title = words.length ? `${Format.counted(found.length, "setting")} found` : "Other settings that this project states";
    fill(this.others,
      (words.length > 0 || found.length > 0) && element("h2", {}, title),
      box("settings", ...shown.map((row) => this.field(row).root)),
      found.length > shown.length && note(`These are the first ${shown.length}. Add a word to narrow the search.`),
      note(`Search finds all ${rows.length} settings. Unless a % is shown, shares are fractions: 0.08 is 8%.`),
    );
    this.show();
  }

  show(changed) {
    const { settings, doubts } = this.form, placed = new Set();
    for (const row of settings) {
      const field = this.fields.get(row.name);
      if (!field?.root.checkVisibility()) continue;
      const own = doubts.filter((doubt) => doubt.split(/[ :]/)[0] === row.name);
      own.forEach((doubt) => placed.add(doubt));
      if (field.isRefused && row.name !== changed) continue;
      field.isRefused = false;
      field.show(row, own, row.name === changed);
    }
    fill(this.doubts, messageList(doubts.filter((doubt) => !placed.has(doubt)), "doubts"));
  }

  set(name, text) {
    Server.inTurn(async () => {
      const field = this.fields.get(name);
      try {
        this.form = await Server.post("settings", { revision: this.form.revision, name, text });
        this.show(name);
      } catch (error) {
        if (!error.faults) throw error;
        field.refuse(error.faults);
        field.isRefused = true;
      }
    });
  }

  // A value that was refused must not be taken for one that a run will use.
  get refused() {
    return [...this.fields.values()].find((field) => field.isRefused && field.root.checkVisibility());
  }

  async update({ revision }) {
    if (Server.unsaved || revision === this.form.revision) return;
    await Server.inTurn(async () => (this.form = await Server.get("settings")));
    this.show();
  }
}
