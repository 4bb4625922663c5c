// The results, as sentences, tables and charts.

import { drawChart } from "./chart.js";

/** @typedef {import("./answer.js").Answer} Answer */

/**
 * Return the element that a selector finds, which the page's own HTML must have.
 * @param {ParentNode} parent
 * @param {string} selector
 */
export function part(parent, selector) {
  const found = parent.querySelector(selector);
  if (!found) throw new Error(`The explorer has no ${selector}.`);
  return /** @type {HTMLElement} */ (found);
}

/** @param {number} chance */
function asPercent(chance) {
  if (chance < 1e-6) return "under 0.0001%";
  return `${(100 * chance).toLocaleString("en", { maximumSignificantDigits: 3 })}%`;
}

/**
 * Return a power that is rounded up, so that the figure shown is itself enough.
 * @param {number} kw
 */
function asKw(kw) {
  const scale = kw >= 100 ? 1 : kw >= 10 ? 10 : 100;
  return (Math.ceil(kw * scale * (1 - 1e-9)) / scale).toLocaleString("en");
}

/** @param {Answer} answer */
function headline({ site, spots, power, paidPerKwh }) {
  const count = `${spots.exact.needed.toLocaleString("en")} spot${spots.exact.needed > 1 ? "s" : ""}`;
  const paid = paidPerKwh.toLocaleString("en", { style: "currency", currency: "USD" });
  const supply = power.exact.needed
    ? ` and ${asKw(power.exact.needed)} kW.`
    : ". A car is charging so seldom that any supply keeps within this risk.";
  return `for a risk of ${asPercent(site.risk)}, the site needs ${count}${supply} Drivers pay ${paid} for a kWh on average.`;
}

/** @param {Answer} answer */
function warning({ site, power: { exact, paper } }) {
  if (paper.needed < exact.needed && exact.risk(paper.needed) > site.risk) {
    const [kw, risk] = [asKw(paper.needed), asPercent(exact.risk(paper.needed))];
    return `The paper's bound is unsafe here. It asks for ${kw} kW, and the true risk on that supply is ${risk}.`;
  }
  return paper.chance < exact.chance && exact.chance > 1e-6
    ? "The paper's bound is unsafe at the supply that you entered, because it is below the true risk."
    : "";
}

/**
 * Replace the rows of a table's body. The first cell of each row is its heading.
 * @param {HTMLElement} table
 * @param {string[][]} rows
 */
function fillTable(table, rows) {
  const made = rows.map((texts) => {
    const row = document.createElement("tr");
    for (const [at, text] of texts.entries()) {
      const cell = row.appendChild(document.createElement(at ? "td" : "th"));
      cell.textContent = text;
      if (!at) cell.scope = "row";
    }
    return row;
  });
  part(table, "tbody").replaceChildren(...made);
}

/** @param {Answer[]} answers */
function sizeRows(answers) {
  /** @type {(what: "spots" | "power") => import("./answer.js").Verdict[]} */
  const verdicts = (what) => answers.flatMap((each) => [each[what].exact, each[what].paper]);
  return [
    ["Spots needed", ...verdicts("spots").map(({ needed }) => needed.toLocaleString("en"))],
    ["Supply needed (kW)", ...verdicts("power").map(({ needed }) => asKw(needed))],
    ["Chance that your spots are all taken", ...verdicts("spots").map((v) => asPercent(v.chance))],
    ["Chance that your supply is exceeded", ...verdicts("power").map((v) => asPercent(v.chance))],
  ];
}

/** @param {Answer[]} answers */
function shareRows(answers) {
  const menus = answers.map(({ site: { tariff } }) => (tariff.kind === "menu" ? tariff.rates : []));
  return [...new Set(menus.flat())]
    .sort((a, b) => a - b)
    .map((rate) => {
      const shares = answers.map(({ shares }, at) => shares[menus[at].indexOf(rate)]);
      return [`${rate} kW`, ...shares.map((s) => (s === undefined ? "–" : `${(100 * s).toFixed(1)}%`))];
    });
}

/**
 * Show the results of the present setting, and of the pinned one if there is one.
 * @param {HTMLElement} root
 * @param {Answer[]} answers The present setting comes first.
 */
export function showResults(root, answers) {
  const [present, pinned] = answers;
  part(root, ".headline").textContent = `With these settings, ${headline(present)}`;
  part(root, ".unsafe").textContent = warning(present);
  part(root, ".pinned-headline").textContent = pinned
    ? `With the pinned settings, ${headline(pinned)} ${warning(pinned)}`
    : "";
  fillTable(part(root, ".sizes"), sizeRows(answers));
  const shares = shareRows(answers);
  fillTable(part(root, ".shares"), shares);
  part(root, ".shares").hidden = !shares.length;
  drawChart(part(root, ".spots-chart"), "spots", answers);
  drawChart(part(root, ".power-chart"), "power", answers);
  part(root, ".results").hidden = false;
}

/**
 * Take the old results away, and say why there are no new ones.
 * @param {HTMLElement} root
 * @param {number} faults The number of boxes that are wrong.
 */
export function showNoResults(root, faults) {
  const boxes = faults === 1 ? "the box that has" : `the ${faults} boxes that have`;
  part(root, ".headline").textContent = `There is no result. Correct ${boxes} a message.`;
  part(root, ".unsafe").textContent = "";
  part(root, ".results").hidden = true;
}
