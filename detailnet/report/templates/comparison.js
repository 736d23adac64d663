// The comparison's page: the settlements that switch in one run, on the map and in a list.
"use strict";

Report.onData(({ switches: rows, runs, currency }) => {
  const map = Report.maps.switches, layer = map.layers.find((each) => each.owner);
  const panel = document.getElementById("chosen");
  const before = (i) => rows.looks[rows.before[i]], after = (i) => rows.looks[rows.after[i]];
  const change = (from, to) => [labelled(from), " \u2192 ", labelled(to)];

  function smallTable(headings, lines) {
    const row = (tag, cells) => element("tr", {}, ...cells.map((cell, place) => element(tag, { className: place ? "n" : "" }, ...[cell].flat())));
    return element("table", {}, element("thead", {}, row("th", headings)), element("tbody", {}, ...lines.map((cells) => row("td", cells))));
  }

  function choose(i, zoom) {
    const pair = (label, was, is, format) => [label, format(rows[was][i]), format(rows[is][i])];
    const both = (label, name, format) => pair(label, `baseline_${name}`, name, format);
    const lcoe = (value) => Format.number(value, 3);
    const budget = (metres) => (metres === Infinity ? "any" : metres <= 0 ? "none" : Format.length(metres));
    const lines = [
      pair(`${before(i).label}, ${currency}/kWh`, "baseline_lcoe", "lcoe_of_old", lcoe),
      pair(`${after(i).label}, ${currency}/kWh`, "baseline_lcoe_of_new", "lcoe", lcoe),
      both("MV it can pay for", "mv_budget_m", budget),
      both("MV built to it", "extension_m", (metres) => Format.length(metres || NaN)),
      both("Grid stops short by", "grid_distance_m", Format.length),
      both(`Investment, ${currency}`, "investment", Format.number),
      both(`Networks undiscounted, ${currency}`, "network_investment", Format.number),
    ];
    panel.replaceChildren(
      panelHeader(rows, i, Format.counted(rows.population[i], "person", "people"), () => map.select(i, true)),
      element("p", { className: "technology" }, ...change(before(i), after(i))),
      smallTable(["", "Baseline", "This run"], lines.filter(([, was, is]) => was !== Format.missing || is !== Format.missing)),
      element("p", { className: "note", hidden: !rows.is_core[i] }, "This is a part of a divided settlement. Where the baseline did not split it, its figures are for the whole."),
    );
    map.select(i, zoom);
    list.mark(i);
  }

  const population = numberColumn("People", "", rows.population);
  const list = new DataTable(document.getElementById("switches"), {
    rows: [],
    columns: [
      nameColumn(rows),
      { label: "Baseline", key: (i) => rows.before[i], cell: (i) => labelled(before(i)) },
      { label: "This run", key: (i) => rows.after[i], cell: (i) => labelled(after(i)) },
      population,
      numberColumn("Baseline LCOE", `${currency} per kWh`, rows.baseline_lcoe, 3),
      numberColumn("This run's LCOE", `${currency} per kWh`, rows.lcoe, 3),
    ],
    sortBy: population,
    hint: "Search by name, id or technology",
    text: (i) => [rows.id[i], settlementName(rows, i), before(i).label, after(i).label],
    onChoose(i) {
      choose(i, true);
      document.getElementById("map").scrollIntoView();
    },
  });

  function showRun(run) {
    const moves = runs[run].moves.map((move) => [change(move.before, move.after), Format.number(move.count), Format.number(move.people)]);
    const none = element("p", {}, "No settlement switches in this run.");
    document.getElementById("moves").replaceChildren(moves.length ? smallTable(["Switch", "Settlements", "People"], moves) : none);
    layer.look = rows.after.map((look, i) => (rows.run[i] === run ? look : -1));
    list.setRows([...rows.run.keys()].filter((i) => rows.run[i] === run));
    panel.replaceChildren();
    if (list.rows.length) choose(list.rows[0], false);
    else map.select(null);
  }

  const chooser = choice("Run", runs.map(({ name, baseline }) => `${name}, against ${baseline}`), showRun);
  document.getElementById("run-choice").append(chooser);
  map.onPick = (i) => choose(i, false);
  map.describe = (i) => `${settlementName(rows, i)}: ${before(i).label} to ${after(i).label.toLowerCase()}`;
  chooser.selectedIndex = runs.reduce((most, run, place) => (run.people > runs[most].people ? place : most), 0);
  showRun(chooser.selectedIndex);
});
