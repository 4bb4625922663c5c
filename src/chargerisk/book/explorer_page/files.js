// The files that a reader can save: a scenario for the library, and the curves as a table.

import { sizesOf } from "./chart.js";

/** @param {import("./stays.js").Range} range */
function distribution({ low, high }) {
  return low === high ? `${low}` : `{ distribution = "uniform", low = ${low}, high = ${high} }`;
}

/** @param {import("./answer.js").Site["tariff"]} tariff */
function tariffKeys(tariff) {
  if (tariff.kind === "menu") {
    return `kind = "service-level"
rates_kw = [${tariff.rates.join(", ")}]
prices_per_kwh = [${tariff.prices.join(", ")}]
parking_fee_per_h = ${tariff.fee}`;
  }
  return `kind = "deadline"
surge = ${tariff.surge}
base_price_per_kwh = ${tariff.base}
target_stay_h = ${tariff.target}
max_rate_kw = ${tariff.fastest}`;
}

/**
 * Return the command that gives the page's figures for the saved scenario.
 * @param {import("./answer.js").Site} site
 */
export function assessCommand(site) {
  return `chargerisk assess site.toml --risk ${Number(site.risk.toPrecision(12))}`;
}

/**
 * Return the text of a scenario file.
 * @param {import("./answer.js").Site} site
 */
export function scenarioFile(site) {
  return `# A scenario does not hold the risk, so run: ${assessCommand(site)}
version = 1
name = "A site from the explorer"

[arrivals]
per_hour = ${site.arrivals}

[drivers]
energy_kwh = ${distribution(site.drivers.energy)}
impatience_per_h = ${distribution(site.drivers.impatience)}
desired_stay_h = ${distribution(site.drivers.stay)}

[tariff]
${tariffKeys(site.tariff)}

[site]
spots = ${site.spots}
power_kw = ${site.supply}
`;
}

/**
 * Return a CSV file with a row for each point of each curve.
 * @param {Map<string, import("./answer.js").Answer>} answers Each answer, by the setting's name.
 */
export function curvesFile(answers) {
  const rows = ["panel,series,Spots (count),Supply (kW),Risk (0 to 1)"];
  for (const [setting, answer] of answers) {
    for (const what of /** @type {const} */ (["spots", "power"])) {
      const { exact, paper, from, to } = answer[what];
      for (const [method, { risk }] of Object.entries({ exact, "paper's bound": paper })) {
        for (const size of sizesOf(what, from, to)) {
          const sizes = what === "spots" ? [size, ""] : ["", size];
          rows.push([what, `${setting}: ${method}`, ...sizes, risk(size).toPrecision(5)].join());
        }
      }
    }
  }
  return `${rows.join("\n")}\n`;
}

/**
 * Hand a file to the reader.
 * @param {string} name
 * @param {string} text
 */
export function saveFile(name, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  link.download = name;
  link.click();
  // The browser may still be asking where to put the file.
  setTimeout(() => URL.revokeObjectURL(link.href), 600_000);
}
