// The plan's page: the map, the list and the panel all show one chosen settlement.
"use strict";

Report.onData(({ settlements: rows, rules }) => {
  const map = Report.maps.plan, panel = document.getElementById("chosen");
  const lookOf = (i) => rows.looks[rows.look[i]];
  const districtOf = (i) => rows.districts?.[rows.district[i]] ?? "";
  const people = (i) => Format.counted(rows.population[i], "person", "people");

  // One settlement's figures; NaN for those that the plan does not have.
  function placeAt(i) {
    const options = rows.options.map((option) => ({ ...option, lcoe: option.lcoe[i] }));
    const priced = options.filter(({ lcoe }) => Number.isFinite(lcoe)).sort((a, b) => a.lcoe - b.lcoe);
    const own = { technology: lookOf(i).label, options: priced };
    return new Proxy(own, { get: (known, name) => known[name] ?? rows[name]?.[i] ?? NaN });
  }

  function optionBars(place) {
    const dearest = place.options.at(-1)?.lcoe;
    const bars = place.options.map(({ label, colour, lcoe }) => {
      const bar = element("span", { className: "bar" });
      Object.assign(bar.style, { background: colour, width: `${(100 * lcoe) / dearest}%` });
      const className = label === place.technology ? "option won" : "option";
      return element("div", { className }, element("span", {}, label), element("span", {}, Format.number(lcoe, 3)), bar);
    });
    if (rules.grid_offered && place.technology !== rules.unserved && !place.options.some(({ label }) => label === rules.grid)) {
      bars.push(element("div", { className: "option note" }, element("span", {}, rules.grid), element("span", {}, "no line reaches it")));
    }
    return bars;
  }

  function facts(place) {
    const some = (value, text) => (value > 0 ? text : "");
    const rating = (value, unit) => some(value, `${Format.number(value, value < 100 ? 1 : 0)} ${unit}`);
    const joined = (...parts) => parts.filter(Boolean).join(", ");
    const hourly = place.battery_kwh > 0;
    return factList([
      ["People", Format.number(place.population)],
      ["Connections", Format.number(place.connections)],
      ["Demand", joined(`${Format.number(place.demand_kwh)} kWh a year`, rating(place.peak_kw, "kW peak"))],
      ["Investment", `${rules.currency} ${Format.number(place.investment)}`],
      ["Served by", rules.steps > 1 && !place.electrified_at_start && some(place.year_served, String(place.year_served))],
      ["Plant", hourly && joined(rating(place.pv_kw, "kW PV"), rating(place.battery_kwh, "kWh battery"), rating(place.diesel_kw, "kW diesel"))],
      ["Capacity", !hourly && place.technology !== rules.grid && rating(place.capacity_kw, "kW")],
      ["Renewable share", some(place.renewable_share, Format.percent(place.renewable_share))],
      ["Local lines", joined(some(place.lv_m, `${Format.length(place.lv_m)} LV`), some(place.mv_m, `${Format.length(place.mv_m)} MV`))],
      ["Poles", some(place.poles, Format.number(place.poles))],
      ["Transformers", some(place.transformers, Format.number(place.transformers))],
      ["Left to solar home systems", some(place.trimmed_buildings, Format.counted(place.trimmed_buildings, "building"))],
    ]);
  }

  function choose(i, zoom) {
    const place = placeAt(i);
    const year = rules.steps > 1 ? ` in ${place.year_chosen || rules.last_year}` : "";
    panel.replaceChildren(
      panelHeader(rows, i, districtOf(i), () => map.select(i, true)),
      element("p", { className: "technology" }, element("strong", {}, labelled(lookOf(i)))),
      element("h4", {}, `Levelised cost${year}, ${rules.currency} per kWh`),
      ...optionBars(place),
      element("h4", {}, "Why"),
      element("p", { className: "why" }, reasonsFor(place, rules).join(" ")),
      facts(place),
    );
    map.select(i, zoom);
    list.mark(i);
  }

  const population = numberColumn("People", "", rows.population);
  const list = new DataTable(document.getElementById("settlements"), {
    rows: [...rows.look.keys()],
    columns: [
      nameColumn(rows),
      { label: "Technology", key: (i) => rows.look[i], cell: (i) => labelled(lookOf(i)) },
      rows.districts && { label: "District", key: (i) => rows.district[i], cell: districtOf },
      population,
      numberColumn("Connections", "", rows.connections),
      numberColumn("Demand", "kWh a year", rows.demand_kwh),
      rows.lcoe && numberColumn("LCOE", `${rules.currency} per kWh`, rows.lcoe, 3),
      numberColumn("Investment", rules.currency, rows.investment),
    ].filter(Boolean),
    sortBy: population,
    hint: "Search by name, id or technology",
    text: (i) => [rows.id[i], settlementName(rows, i), districtOf(i), lookOf(i).label],
    onChoose(i) {
      choose(i, true);
      document.getElementById("map").scrollIntoView();
    },
  });

  map.onPick = (i) => choose(i, false);
  map.describe = (i) => `${settlementName(rows, i)}: ${lookOf(i).label.toLowerCase()}, ${people(i)}`;
  choose(list.rows[0], false);
});
