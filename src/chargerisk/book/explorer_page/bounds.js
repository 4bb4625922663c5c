// The bounds δ and γ of the paper's Theorem 1, and the Poisson probabilities that γ uses.

/**
 * Return Bernstein's bound on the probability that a sum is `excess` or more above its mean.
 * @param {number} excess
 * @param {number} variance
 * @param {number} largest No term of the sum is above this.
 */
function bernstein(excess, variance, largest) {
  return excess <= 0 ? 1 : Math.exp(-(excess ** 2) / (2 * (variance + (largest * excess) / 3)));
}

/**
 * Return the excess at which Bernstein's bound equals `risk`.
 * @param {number} risk
 * @param {number} variance
 * @param {number} largest
 */
export function bernsteinExcess(risk, variance, largest) {
  const linear = (-largest * Math.log(risk)) / 3;
  return linear + Math.sqrt(linear ** 2 - 2 * variance * Math.log(risk));
}

/**
 * Return the Poisson probabilities of the counts from `first` up. All other counts are negligible.
 * @param {number} mean
 */
export function poisson(mean) {
  const reach = bernsteinExcess(1e-16, mean, 1);
  const [first, mode] = [Math.max(Math.floor(mean - reach), 0), Math.floor(mean)];
  const weights = new Float64Array(Math.ceil(mean + reach) - first);
  // Working outward from the most likely count avoids numbers that are too large or too small.
  weights[mode - first] = 1;
  for (let n = mode + 1; n < first + weights.length; n++) {
    weights[n - first] = (weights[n - first - 1] * mean) / n;
  }
  for (let n = mode; n > first; n--) weights[n - first - 1] = (weights[n - first] * n) / mean;
  const total = weights.reduce((sum, weight) => sum + weight);
  return { first, chances: weights.map((weight) => weight / total) };
}

/**
 * A risk as a function of a size, and the least size that keeps the risk within a given value.
 * @typedef {{risk: (size: number) => number, needed: (risk: number) => number}} RiskCurve
 */

/**
 * Return δ, the bound on the probability that all the spots are taken.
 * @param {number} mean The mean number of cars.
 * @returns {RiskCurve}
 */
export function spotsBound(mean) {
  return {
    risk: (spots) => bernstein(spots - mean, mean, 1),
    needed: (risk) => Math.ceil(mean + bernsteinExcess(risk, mean, 1)),
  };
}

/**
 * Return γ, which the paper offers as a bound on the probability of an overload.
 * @param {import("./stays.js").Stays} stays
 * @param {number} charging The mean number of cars that are charging.
 * @returns {RiskCurve}
 */
export function powerBound({ meanRate, meanSquareRate, maxRate }, charging) {
  const { first, chances } = poisson(charging);
  const delta = spotsBound(charging);

  /** @param {number} kw */
  function gamma(kw) {
    if (kw <= charging * meanRate) return 1;
    // The small factors stop a rounding error from changing a quotient that is a whole number.
    const most = Math.floor((kw / meanRate) * (1 + 1e-11));
    const fewest = Math.max(Math.ceil((kw / maxRate) * (1 - 1e-11)), first);
    let sum = delta.risk(most);
    for (let n = fewest; n <= Math.min(most, first + chances.length - 1); n++) {
      sum += chances[n - first] * bernstein(kw - n * meanRate, n * meanSquareRate, maxRate);
    }
    return Math.min(sum, 1);
  }

  /** @param {number} risk */
  function needed(risk) {
    // γ falls while ⌊kW / E[r]⌋ stays the same, but it may jump up where that number changes.
    const endOf = (/** @type {number} */ step) => (step + 1) * meanRate * (1 - 1e-10);
    const start = delta.needed(risk) - 1;
    let [tooLow, step] = [start - 1, start];
    while (gamma(endOf(step)) > risk) {
      [tooLow, step] = [step, step - start < 64 ? step + 1 : 2 * step - start];
    }
    while (step - tooLow > 1) {
      const middle = Math.floor((step + tooLow) / 2);
      if (gamma(endOf(middle)) > risk) tooLow = middle;
      else step = middle;
    }
    let [low, high] = [step * meanRate, endOf(step)];
    for (let halving = 0; halving < 30; halving++) {
      const middle = (low + high) / 2;
      if (gamma(middle) > risk) low = middle;
      else high = middle;
    }
    return high;
  }

  return { risk: gamma, needed };
}
