// Why a settlement has its technology, in sentences that claim no more than the plan records.
"use strict";

// `place` has the settlement's figures, its `technology` and its priced `options`, cheapest first.
function reasonsFor(place, rules) {
  if (place.technology === rules.unserved) return [whyUnserved(place, rules)];
  const reasons = place.technology === rules.grid ? whyGrid(place, rules) : [whyOffGrid(place, rules), whyNoGrid(place, rules)];
  return [...reasons, ...withWhom(place, rules)];
}

// What it shares with its neighbours, and what it was divided from.
function withWhom(place, rules) {
  const reasons = [];
  if (place.shared_with > 0) {
    const others = Format.counted(place.shared_with, "other settlement");
    reasons.push(place.technology === rules.grid
      ? `Its network was laid out together with ${others}, and its cost is a share of theirs.`
      : `It shares the plant of system ${place.system_id} with ${others}; its cost and its plant's size are shares of the whole.`);
    if (place.lcoe_alone > place.lcoe) reasons.push(`On its own and off the grid it would pay ${rules.currency} ${Format.number(place.lcoe_alone, 3)} per kWh.`);
  }
  if (place.parent_id >= 0) reasons.push(`It is a part of settlement ${place.parent_id}, which is divided among several supplies.`);
  return reasons;
}

function whyUnserved(place, rules) {
  if (!place.options.length && !place.demand_kwh) return "It has no demand to serve.";
  return place.options.length
    ? `It is not served by ${rules.last_year}: the access target and its order of priority put others first.`
    : "It is not served: none of the options compared is available here.";
}

// How the chosen option stands against the best of the others.
function standing(place, rivals, kind = "option") {
  const own = place.options.find(({ label }) => label === place.technology);
  const [rival] = rivals.filter((option) => option !== own);
  if (!own || !rival) return { wins: true, text: `This is the only ${kind} with a price here.` };
  const name = rival.label.toLowerCase(), saving = 1 - own.lcoe / rival.lcoe;
  if (Math.abs(saving) < 0.005) return { wins: true, text: `This is a close call: the next option, ${name}, costs almost the same.` };
  if (saving > 0) return { wins: true, text: `This costs ${Format.percent(saving)} less per kWh than the next option, ${name}.` };
  return { wins: false, text: `Taken alone, the cheapest option here would be ${name}.` };
}

function whyGrid(place, rules) {
  if (place.electrified_at_start && !(place.extension_charged_m > 0)) {
    return ["The settlement has power at the start and is on the grid, which the plan keeps whatever the other options cost."];
  }
  const { wins, text } = standing(place, place.options);
  const reasons = [text];
  if (place.intensified) {
    reasons.push(`It lies within ${rules.intensification_km} km of MV, where the scenario connects settlements whatever the cost.`);
  } else if (!wins && (rules.pooled || rules.shared)) {
    reasons.push("In this plan neighbours can pool what they can pay, so a line may be worth building for a group though not for each member.");
  }
  if (place.extension_m > 0) {
    const differs = Math.abs(place.extension_charged_m / place.extension_m - 1) > 0.02;
    const charged = differs ? `, priced as ${Format.length(place.extension_charged_m)} of ordinary line` : "";
    const affordable = place.mv_budget_m > 0 && Number.isFinite(place.mv_budget_m);
    const budget = affordable ? ` It could pay for ${Format.length(place.mv_budget_m)} before going off-grid is cheaper.` : "";
    reasons.push(`The settlement pays for ${Format.length(place.extension_m)} of new MV line${charged}.${budget}`);
  }
  if (place.island) reasons.push("Its network joins it to its neighbours, but not to the existing grid.");
  return reasons;
}

function whyOffGrid(place, rules) {
  const { text } = standing(place, place.options.filter(({ label }) => label !== rules.grid), "off-grid option");
  return (place.electrified_at_start ? "The settlement has power at the start. " : "") + text;
}

function whyNoGrid(place, rules) {
  const { mv_budget_m: budget, grid_distance_m: distance, grid_lcoe_without_line: bare } = place;
  const when = rules.steps > 1 ? ` in ${rules.last_year}` : "";
  if (!rules.grid_offered) return "The grid was not among the options compared.";
  const priced = place.options.find(({ label }) => label === rules.grid);
  if (priced) return `With the line that it needs, the grid would cost ${rules.currency} ${Format.number(priced.lcoe, 3)} per kWh.`;
  if (Number.isNaN(budget) || Number.isNaN(bare)) return "The grid has no price here.";
  if (budget <= 0) {
    return bare > place.lcoe
      ? `The grid would cost ${rules.currency} ${Format.number(bare, 3)} per kWh${when} even before any line is built to it.`
      : `The grid saves too little${when} to pay for any line to it.`;
  }
  const pays = `The settlement could pay for ${budget === Infinity ? "any length" : Format.length(budget)} of new MV line${when}`;
  if (place.extension_limited) {
    const limits = new Intl.ListFormat("en-GB").format(rules.limits);
    return `${pays}, but no line was found that keeps within the limit${rules.limits.length > 1 ? "s" : ""} on ${limits}.`;
  }
  if (Number.isNaN(distance)) return `${pays}, but the plan records no grid to build one from.`;
  if (budget <= distance) return `${pays}, but the grid is ${Format.length(distance)} away.`;
  const obstacles = new Intl.ListFormat("en-GB", { type: "disjunction" }).format(rules.obstacles);
  return `${pays}, and the grid is ${Format.length(distance)} away in a straight line, yet no line was built. This can be due to ${obstacles}.`;
}
