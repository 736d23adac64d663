// Why a settlement has its technology, in sentences that claim no more than the plan records.
"use strict";

// `place` has the settlement's figures, its `technology` and its priced `options`, cheapest first.
function reasonsFor(place, rules) {
  if (place.technology === rules.unserved) return [whyUnserved(place, rules)];
  if (place.technology === rules.grid) return whyGrid(place, rules);
  return [whyOffGrid(place, rules), whyNoGrid(place, rules)];
}

function whyUnserved(place, rules) {
  return place.options.length
    ? `It is not served by ${rules.last_year}: the access target and its order of priority put others first.`
    : "It is not served: none of the options compared is available here.";
}

// How the chosen option stands against the best of the others.
function standing(place, rivals) {
  const own = place.options.find(({ label }) => label === place.technology);
  const [rival] = rivals.filter((option) => option !== own);
  if (!own || !rival) return { wins: true, text: "It is the only option with a price here." };
  const name = rival.label.toLowerCase(), saving = 1 - own.lcoe / rival.lcoe;
  if (Math.abs(saving) < 0.005) return { wins: true, text: `It is a close call: the next option, ${name}, costs almost the same.` };
  if (saving > 0) return { wins: true, text: `It costs ${Format.percent(saving)} less per kWh than the next option, ${name}.` };
  return { wins: false, text: `On its own it would be cheaper with ${name}.` };
}

function whyGrid(place, rules) {
  if (place.electrified_at_start && !(place.extension_charged_m > 0)) {
    return ["It has power at the start and is on the grid, which the plan keeps whatever the other options cost."];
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
    reasons.push(`It pays for ${Format.length(place.extension_m)} of new MV${charged}.${budget}`);
  }
  if (place.island) reasons.push("Its network joins it to its neighbours, but not to the existing grid.");
  return reasons;
}

function whyOffGrid(place, rules) {
  const { text } = standing(place, place.options.filter(({ label }) => label !== rules.grid));
  return (place.electrified_at_start ? "It has power at the start. " : "") + text;
}

function whyNoGrid(place, rules) {
  const { mv_budget_m: budget, grid_distance_m: distance, grid_lcoe_without_line: bare } = place;
  const when = rules.steps > 1 ? ` in ${rules.last_year}` : "";
  if (!rules.grid_offered) return "The grid was not among the options compared.";
  if (Number.isNaN(budget) || Number.isNaN(bare)) return "The grid has no price here.";
  if (budget <= 0) {
    return bare > place.lcoe
      ? `The grid would cost ${rules.currency} ${Format.number(bare, 3)} per kWh${when} even before any line is built to it.`
      : `The grid saves too little${when} to pay for any line to it.`;
  }
  if (Number.isNaN(distance)) return "The plan knows of no grid from which to extend a line.";
  const pays = `It could pay for ${budget === Infinity ? "any length" : Format.length(budget)} of new MV${when}`;
  if (budget <= distance) return `${pays}, but the grid is ${Format.length(distance)} away.`;
  const obstacles = new Intl.ListFormat("en-GB", { type: "disjunction" }).format(rules.obstacles);
  return `${pays}, and the grid is ${Format.length(distance)} away in a straight line, yet no line was built. That can be due to ${obstacles}.`;
}
