// What drivers do under a tariff, when energy, impatience and desired stay are uniform.

/** @typedef {{low: number, high: number}} Range A range of zero width is a constant. */
/** @typedef {{energy: Range, impatience: Range, stay: Range}} Drivers */
/** @typedef {{kind: "menu", rates: number[], prices: number[], fee: number}} Menu Slowest first. */
/**
 * @typedef {{kind: "deadline", surge: number, base: number, target: number, fastest: number}}
 *   Deadlines
 */
/**
 * The means among all arrivals. Each row of `rates` and `hours` is one kind of stay.
 * @typedef {object} Stays
 * @property {ArrayLike<number>} rates The charging rate, in kW.
 * @property {ArrayLike<number>} hours The row's share of arrivals times its charging time.
 * @property {number[]} shares The share of each service level. It is empty for deadlines.
 * @property {number} parked The mean time parked, in hours.
 * @property {number} meanRate E[r], in kW.
 * @property {number} meanSquareRate E[r²], in kW².
 * @property {number} maxRate The highest rate on offer, in kW.
 * @property {number} paid The mean payment.
 */

// Costs this close are tied, and a tie goes to the slower level.
const TIE = 1e-11;
const CELL_ERROR = 1e-7;
const GAUSS_NODES = [0.5 - 0.5 / Math.sqrt(3), 0.5 + 0.5 / Math.sqrt(3)];
const DEADLINE_POINTS = 2 ** 17;

/**
 * Return the probability that a value from the range is at most `value`.
 * @param {Range} range
 * @param {number} value
 */
function shareBelow({ low, high }, value) {
  if (value >= high) return 1;
  return value <= low ? 0 : (value - low) / (high - low);
}

/**
 * Return the share of each level among drivers with ξ/x = `slope`. This is Proposition 1.
 * @param {Menu} menu
 * @param {Range} impatience
 * @param {number} slope The desired stay for each kWh, in hours.
 */
function levelShares({ rates, prices, fee }, impatience, slope) {
  // For each kWh, a level costs paid + α × waiting. Keep the levels that are cheapest for some α.
  /** @type {{level: number, paid: number, waiting: number, from: number}[]} */
  const cheapest = [];
  for (const [level, rate] of rates.entries()) {
    const waiting = Math.max(1 / rate - slope, 0);
    const paid = prices[level] + fee * Math.max(slope - 1 / rate, 0);
    let from = -1;
    for (let last = cheapest.at(-1); last; last = cheapest.at(-1)) {
      from = ((paid - last.paid) / (last.waiting - waiting)) * (1 + TIE);
      if (from > last.from) break;
      cheapest.pop();
    }
    cheapest.push({ level, paid, waiting, from });
    // Any faster level also finishes early, and costs more.
    if (waiting === 0) break;
  }
  const shares = rates.map(() => 0);
  for (const [at, { level, from }] of cheapest.entries()) {
    const upTo = cheapest[at + 1]?.from ?? Infinity;
    shares[level] = shareBelow(impatience, upTo) - shareBelow(impatience, from);
  }
  return shares;
}

/**
 * Return the probability that ξ ≤ slope × x, and the parts of E[x] and E[ξ] that come from there.
 * @param {Drivers} drivers
 * @param {number} slope
 */
function belowRay({ energy, stay }, slope) {
  const width = energy.high - energy.low;
  // Between these shares of the range of x, each integrand is a polynomial of degree 2 at most.
  const kinks = [stay.low, stay.high].map((hours) => shareBelow(energy, hours / slope));
  const edges = [0, ...kinks, 1];
  const sums = [0, 0, 0];
  for (let panel = 0; panel < 3; panel++) {
    const length = edges[panel + 1] - edges[panel];
    for (const node of GAUSS_NODES) {
      const x = energy.low + width * (edges[panel] + length * node);
      const weight = (length / 2) * shareBelow(stay, slope * x);
      sums[0] += weight;
      sums[1] += weight * x;
      sums[2] += (weight * (stay.low + Math.min(slope * x, stay.high))) / 2;
    }
  }
  return sums;
}

/**
 * Return the stays under a menu. The choice depends on x and ξ only through ξ/x, so we integrate
 * over that slope, and halve each cell across which the choice changes much.
 * @param {Drivers} drivers
 * @param {Menu} menu
 * @returns {Stays}
 */
function underMenu(drivers, menu) {
  const { rates, prices, fee } = menu;
  const [shares, hours] = [rates.map(() => 0), rates.map(() => 0)];
  let [parked, paid] = [0, 0];

  /** @typedef {{slope: number, sums: number[], shares: number[]}} Edge */
  /** @type {(slope: number, sums?: number[]) => Edge} */
  const edge = (slope, sums = belowRay(drivers, slope)) => {
    return { slope, sums, shares: levelShares(menu, drivers.impatience, slope) };
  };
  /** @type {(from: Edge, to: Edge, depth: number) => void} */
  const addCell = (from, to, depth) => {
    const [chance, energy, stay] = to.sums.map((sum, at) => sum - from.sums[at]);
    if (chance <= 0) return;
    const change = Math.max(...to.shares.map((share, at) => Math.abs(share - from.shares[at])));
    if (depth > 0 && chance * change > CELL_ERROR) {
      const middle = edge((from.slope + to.slope) / 2);
      addCell(from, middle, depth - 1);
      addCell(middle, to, depth - 1);
      return;
    }
    const slope = Math.min(Math.max(stay / energy || 0, from.slope), to.slope);
    for (const [level, share] of levelShares(menu, drivers.impatience, slope).entries()) {
      const charging = energy / rates[level];
      shares[level] += share * chance;
      hours[level] += share * charging;
      parked += share * Math.max(charging, stay);
      paid += share * (prices[level] * energy + fee * Math.max(stay - charging, 0));
    }
  };

  const means = [drivers.energy, drivers.stay].map(({ low, high }) => (low + high) / 2);
  const edges = [edge(0, [0, 0, 0]), ...rates.map((rate) => edge(1 / rate)).reverse()];
  for (let at = 1; at < edges.length; at++) addCell(edges[at - 1], edges[at], 30);
  // A driver for whom even the slowest level is quick enough takes that level.
  addCell(edges[rates.length], { ...edges[rates.length], sums: [1, ...means] }, 0);

  /** @type {(power: number) => number} */
  const moment = (power) => shares.reduce((sum, share, at) => sum + share * rates[at] ** power, 0);
  const [meanRate, meanSquareRate, maxRate] = [moment(1), moment(2), rates[rates.length - 1]];
  return { rates, hours, shares, parked, meanRate, meanSquareRate, maxRate, paid };
}

/**
 * Return values that fill (0, 1) evenly, in van der Corput's order.
 * @param {number} base
 */
function evenValues(base) {
  const values = new Float64Array(DEADLINE_POINTS);
  for (let at = 1; at < values.length; at++) {
    values[at] = (values[Math.floor(at / base)] + (at % base)) / base;
  }
  // Without this shift, the values would lie a little too low on average.
  const shift = 0.5 - values.reduce((sum, value) => sum + value) / values.length;
  return values.map((value) => Math.min(value + shift, 1));
}

/** @type {Float64Array[] | undefined} */
let evenPoints;

/**
 * Return the stays under the deadline price of Example 1, for evenly spread drivers.
 * @param {Drivers} drivers
 * @param {Deadlines} tariff
 * @returns {Stays}
 */
function underDeadlines({ energy, impatience, stay }, { surge, base, target, fastest }) {
  evenPoints ??= [evenValues(2), evenValues(3)];
  const count = DEADLINE_POINTS;
  const [rates, hours] = [new Float64Array(count), new Float64Array(count)];
  let [parked, paid, meanRate, meanSquareRate] = [0, 0, 0, 0];
  for (let at = 0; at < count; at++) {
    const x = energy.low + ((energy.high - energy.low) * (at + 0.5)) / count;
    const xi = stay.low + (stay.high - stay.low) * evenPoints[0][at];
    const alpha = impatience.low + (impatience.high - impatience.low) * evenPoints[1][at];
    const deadline = Math.max(xi, target - alpha / (2 * surge * x), x / fastest);
    const rate = Math.min(x / deadline, fastest);
    rates[at] = rate;
    hours[at] = deadline / count;
    parked += deadline / count;
    paid += (x * (surge * (deadline - target) ** 2 + base)) / count;
    meanRate += rate / count;
    meanSquareRate += (rate * rate) / count;
  }
  return { rates, hours, shares: [], parked, meanRate, meanSquareRate, maxRate: fastest, paid };
}

/**
 * Return what the drivers do under the tariff.
 * @param {Drivers} drivers
 * @param {Menu | Deadlines} tariff
 */
export function staysUnder(drivers, tariff) {
  return tariff.kind === "menu" ? underMenu(drivers, tariff) : underDeadlines(drivers, tariff);
}
