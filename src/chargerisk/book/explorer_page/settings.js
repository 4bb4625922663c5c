// The reader's entries: how they are read and checked, and how the address holds them.

/**
 * The text of each box, by the box's name. Level k has the boxes `rate-k` and `price-k`.
 * @typedef {Record<string, string>} Entries
 */

export const MOST_LEVELS = 100;

// The least and the greatest value of each kind of box.
/** @type {Record<string, [number, number]>} */
const LIMITS = {
  arrivals: [0.001, 1e6],
  energy: [0, 2000],
  impatience: [0, 1e6],
  stay: [0, 200],
  rate: [0.1, 5000],
  price: [0, 1e6],
  fee: [0, 1e6],
  surge: [1e-6, 1e6],
  base: [0, 1e6],
  target: [0, 200],
  fastest: [0.1, 5000],
  spots: [1, 1e6],
  supply: [0.1, 1e9],
  risk: [0.01, 50],
};
const RANGES = ["energy", "impatience", "stay"];
const PINNED = "pinned-";

/**
 * Return the number in a box, or else a message that says what is wrong with it.
 * @param {string} name
 * @param {string | undefined} typed
 */
function readNumber(name, typed = "") {
  const text = typed.replace(/\s/g, "").replace("−", "-");
  if (!text) return "Enter a number.";
  if (/^[1-9]\d{0,2},\d{3}$/.test(text)) {
    return `This comma is unclear. Write ${text.replace(",", "")} or ${text.replace(",", ".")}.`;
  }
  if (!/^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(text)) {
    return "Enter a number, such as 2.5, with no unit.";
  }
  const value = Number(text.replace(",", "."));
  const [least, most] = LIMITS[name.split("-")[0]];
  if (value < least) return least ? `Enter ${least} or more.` : "This cannot be negative.";
  if (value > most) return `Enter ${most} or less.`;
  return name === "spots" && !Number.isInteger(value) ? "Enter a whole number." : value + 0;
}

/**
 * Return the numbers of the service levels, from 1.
 * @param {Entries} entries
 */
export function levelNumbers(entries) {
  const numbers = [1];
  while (`rate-${numbers.length + 1}` in entries) numbers.push(numbers.length + 1);
  return numbers;
}

/**
 * Return the names of the boxes that this kind of tariff uses.
 * @param {Entries} entries
 */
export function namesInUse(entries) {
  const levels = levelNumbers(entries).flatMap((level) => [`rate-${level}`, `price-${level}`]);
  const tariff =
    entries.kind === "menu" ? [...levels, "fee"] : ["surge", "base", "target", "fastest"];
  const ends = RANGES.flatMap((range) => [`${range}-low`, `${range}-high`]);
  return ["arrivals", ...ends, ...tariff, "spots", "supply", "risk"];
}

/**
 * Return a menu, slowest level first, and add any fault between its levels to `faults`.
 * @param {number[]} levels
 * @param {Record<string, number>} values
 * @param {Entries} faults
 * @returns {import("./stays.js").Menu}
 */
function readMenu(levels, values, faults) {
  const sorted = levels
    .map((level) => ({ level, rate: values[`rate-${level}`], price: values[`price-${level}`] }))
    .filter(({ rate, price }) => rate >= 0 && price >= 0)
    .sort((a, b) => a.rate - b.rate);
  for (const [at, { level, rate, price }] of sorted.entries()) {
    const slower = sorted[at - 1];
    if (rate === slower?.rate) faults[`rate-${level}`] = `Level ${slower.level} has this rate.`;
    else if (price <= slower?.price) {
      faults[`price-${level}`] = `Enter more than the price of the slower level ${slower.level}.`;
    }
  }
  const [rates, prices] = [sorted.map(({ rate }) => rate), sorted.map(({ price }) => price)];
  return { kind: "menu", rates, prices, fee: values.fee };
}

/**
 * Return the site that the entries describe, or else a message for each box that is wrong.
 * @param {Entries} entries
 * @returns {{site: import("./answer.js").Site | null, faults: Entries}}
 */
export function readSite(entries) {
  /** @type {Record<string, number>} */
  const values = {};
  /** @type {Entries} */
  const faults = {};
  for (const name of namesInUse(entries)) {
    const read = readNumber(name, entries[name]);
    if (typeof read === "string") faults[name] = read;
    else values[name] = read;
  }
  const [energy, impatience, stay] = RANGES.map((name) => {
    const [low, high] = [values[`${name}-low`], values[`${name}-high`]];
    if (high < low) faults[`${name}-high`] = `The range is reversed. Enter ${low} or more.`;
    return { low, high };
  });
  if (energy.high < 0.1) faults["energy-high"] ??= "Enter 0.1 or more.";
  const { arrivals, spots, supply, surge, base, target, fastest } = values;
  /** @type {import("./stays.js").Deadlines} */
  const deadlines = { kind: "deadline", surge, base, target, fastest };
  const tariff =
    entries.kind === "menu" ? readMenu(levelNumbers(entries), values, faults) : deadlines;
  const drivers = { energy, impatience, stay };
  const site = { arrivals, drivers, tariff, spots, supply, risk: values.risk / 100 };
  return { site: Object.keys(faults).length ? null : site, faults };
}

/**
 * Return the query of an address that holds these settings.
 * @param {Entries} entries
 * @param {Entries | null} pinned
 */
export function toQuery(entries, pinned) {
  /** @type {(each: Entries, prefix: string) => string[][]} */
  const pairs = (each, prefix) => {
    // The kind goes last, so that a link that was cut short is always noticed.
    return [...namesInUse(each), "kind"].map((name) => [prefix + name, each[name].trim()]);
  };
  const first = pinned ? pairs(pinned, PINNED) : [];
  return `?${new URLSearchParams([...first, ...pairs(entries, "")])}`;
}

/**
 * Return the settings in an address. Each is null if the address does not have it.
 * @param {string} query
 * @returns {{entries: Entries | null, pinned: Entries | null, isDamaged: boolean}}
 */
export function fromQuery(query) {
  const pairs = [...new URLSearchParams(query)];
  const [entries, pinned] = ["", PINNED].map((prefix) => {
    const own = pairs
      .filter(([name]) => name.startsWith(prefix))
      .map(([name, text]) => [name.slice(prefix.length), text])
      .filter(([name]) => name === "kind" || Object.hasOwn(LIMITS, name.split("-")[0]));
    return own.length ? /** @type {Entries} */ (Object.fromEntries(own)) : null;
  });
  /** @param {Entries | null} each */
  function isWhole(each) {
    if (!each || !["menu", "deadline"].includes(each.kind)) return false;
    if (Object.keys(each).length !== namesInUse(each).length + 1) return false;
    return levelNumbers(each).length <= MOST_LEVELS && readSite(each).site !== null;
  }
  const isDamaged = Boolean(entries || pinned) && !(isWhole(entries) && isWhole(pinned ?? entries));
  return isDamaged ? { entries: null, pinned: null, isDamaged } : { entries, pinned, isDamaged };
}
