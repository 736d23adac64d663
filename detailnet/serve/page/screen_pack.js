// Step 5: make a village's pack, and download it.
"use strict";

class PackScreen {
  constructor(root) {
    Object.assign(this, { root, progress: jobProgress("pack") });
  }

  async open() {
    this.pack = await Server.post(App.ofVillage("pack"));
    fill(this.root, screenHeading("Making the pack\u2026", App.place.name), this.progress, note("The first pack on a computer can take a minute."));
  }

  async update({ jobs: { pack: job } }) {
    if (this.hasEnded || !job) return;
    const isOurs = job.key === this.pack.key;
    if (isOurs && job.state === "working") return this.progress.show(job);
    this.hasEnded = true;
    const made = isOurs && job.state === "done" && (await Server.get("jobs/pack"));
    if (made) return this.show(made);
    fill(this.root,
      screenHeading("The pack was not made", isOurs ? "" : "Another tab began another pack.", this.otherVillage(), button("Try again", App.show, { className: "primary" })),
      isOurs && messageList(job.faults, "faults"),
    );
  }

  otherVillage() {
    return linkButton("Choose another village", App.address("pack", { settlement: null, name: null }));
  }

  show({ title, figures, warnings, broken, files }) {
    const { folder, layout } = this.pack;
    const download = linkButton("Download the pack", App.ofVillage("pack.zip"), { className: "button primary", download: `${title}.zip` });
    const report = linkButton("Read its report", App.ofVillage("pack.html"), { target: "_blank" });
    const hasSecondCase = figures.some(([, , metered]) => metered);
    const headings = ["Figure", "As planned", "At metered use"].slice(0, hasSecondCase ? 3 : 2);
    this.root.className = "pack";
    fill(this.root,
      screenHeading(`The pack for ${title}`, layout ? "It has the layout as you edited it." : "It has the plan's own design.", this.otherVillage(), report, download),
      broken > 0 && messageList([`This layout breaks ${Format.counted(broken, "limit")}. The report lists each; go back to the design to mend them`], "faults"),
      box("columns",
        box("", textTable({ headings, rows: figures.map((row) => row.slice(0, headings.length)) }), hasSecondCase && note("\u201cAt metered use\u201d is the return if customers use only what those of real mini-grids do.")),
        box("", textTable({ headings: ["In the pack", ""], rows: files, text_columns: 2 }), note("These files are also in ", element("code", {}, folder), " of your project's folder.")),
      ),
      warnings.length > 0 && folded(Format.counted(warnings.length, "warning"), messageList(warnings, "doubts")),
    );
  }
}
