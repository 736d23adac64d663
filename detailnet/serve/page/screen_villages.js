// Before steps 4 and 5: choose a village of a run, from its map or its list.
"use strict";

const supplyOf = (rows, i) => rows.looks[rows.look[i]];
const hasNetwork = (rows, i) => rows.buildings?.[i] > 0 && !rows.electrified_at_start?.[i] && CONSTANTS.networked.includes(supplyOf(rows, i).label);

function describeSettlement(rows, i) {
  return `${settlementName(rows, i)}: ${supplyOf(rows, i).label.toLowerCase()}, ${Format.counted(rows.connections[i], "connection")}`;
}

// A settlement without a network has only a pack.
function villageAddress(run, rows, i, step) {
  return App.address(hasNetwork(rows, i) ? step : "pack", { run, settlement: rows.id[i], name: settlementName(rows, i) });
}

class VillagesScreen {
  constructor(root) {
    this.root = root;
  }

  async open() {
    const { run, step } = App;
    if (!run) return fill(this.root, screenHeading("There is no plan yet", "A run finds the villages and gives each a first design.", nextStep("Go to the run", App.address("run"))));
    const view = await Server.get(`runs/${run}`), rows = view.settlements;
    const listed = [...rows.look.keys()].filter((i) => step === "pack" || hasNetwork(rows, i));
    if (!listed.length) {
      const why = "No village gets new poles and lines in this run. Small villages get solar home systems, and a plan from a table of settlements has no buildings to connect. To design a mini-grid anyway, lower \u201cSmallest mini-grid\u201d, tick only the mini-grid under \u201cKinds of supply\u201d, and run again.";
      return fill(this.root, screenHeading("There is no network to design", why, linkButton("Take away a pack", App.address("pack")), nextStep("Change the assumptions", App.address("assume"))));
    }
    const go = (i) => (location.hash = villageAddress(run, rows, i, step));
    const [list, frame] = [box(""), mapFrame()];
    const lead = step === "pack" ? "Each has its own pack." : "These get poles and lines. The others get solar home systems, or have power already.";
    fill(this.root, screenHeading(`Choose a village of run ${run}`, lead), box("two-panes", list, frame));
    const connections = numberColumn("Connections", "", rows.connections);
    new DataTable(list, {
      rows: listed,
      columns: [
        { ...nameColumn(rows), label: "Village", cell: (i) => element("button", { type: "button" }, settlementName(rows, i)) },
        { label: "Supply", key: (i) => rows.look[i], cell: (i) => labelled(supplyOf(rows, i)) },
        connections,
        numberColumn("Investment", view.currency, rows.investment),
      ],
      sortBy: connections,
      hint: "Search by name, number or supply",
      text: (i) => [rows.id[i], settlementName(rows, i), supplyOf(rows, i).label],
      onChoose: go,
    });
    Object.assign(new CanvasMap(frame, view.map), { onPick: go, describe: (i) => describeSettlement(rows, i) });
  }
}
