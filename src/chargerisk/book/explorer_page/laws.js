// The exact distributions of the number of cars, and of their total power.

import { bernsteinExcess, poisson } from "./bounds.js";

/** @typedef {import("./bounds.js").RiskCurve} RiskCurve */

const GRID_CELLS = 2 ** 15;
const OUTSIDE_GRID = 1e-11;
// A supply that spans fewer cells than this is computed again, on a finer grid.
const FEWEST_CELLS = 2000;

/**
 * Return P(X > size) for a variable on the grid (first + k) × step, with these probabilities.
 * @param {Float64Array} chances
 * @param {number} first
 * @param {number} step
 * @returns {RiskCurve}
 */
function onGrid(chances, first, step) {
  const tails = new Float64Array(chances.length);
  for (let at = chances.length - 2; at >= 0; at--) tails[at] = tails[at + 1] + chances[at + 1];
  return {
    risk(size) {
      const at = Math.floor(size / step + 1e-9) - first;
      return at < 0 ? 1 : Math.min(Math.max(tails[at] ?? 0, 0), 1);
    },
    needed: (risk) => (first + tails.findIndex((tail) => tail <= risk)) * step,
  };
}

/**
 * Return the probability that all the spots are taken.
 * @param {number} mean The mean number of cars.
 */
export function spotsLaw(mean) {
  const { first, chances } = poisson(mean);
  // A site is full if the number of cars, plus one, is above its spots.
  return onGrid(chances, first + 1, 1);
}

/**
 * Replace a list of complex numbers, whose length is a power of two, by its Fourier transform.
 * @param {Float64Array} real
 * @param {Float64Array} imaginary
 */
function fourier(real, imaginary) {
  const size = real.length;
  for (let at = 1, mirror = 0; at < size; at++) {
    let bit = size >> 1;
    for (; mirror & bit; bit >>= 1) mirror ^= bit;
    mirror ^= bit;
    if (at < mirror) {
      const [re, im] = [real[at], imaginary[at]];
      real[at] = real[mirror];
      imaginary[at] = imaginary[mirror];
      real[mirror] = re;
      imaginary[mirror] = im;
    }
  }
  for (let half = 1; half < size; half *= 2) {
    for (let offset = 0; offset < half; offset++) {
      const cos = Math.cos((Math.PI * offset) / half);
      const sin = -Math.sin((Math.PI * offset) / half);
      for (let even = offset; even < size; even += 2 * half) {
        const odd = even + half;
        const re = cos * real[odd] - sin * imaginary[odd];
        const im = cos * imaginary[odd] + sin * real[odd];
        real[odd] = real[even] - re;
        imaginary[odd] = imaginary[even] - im;
        real[even] += re;
        imaginary[even] += im;
      }
    }
  }
}

/**
 * Return the largest step that divides every rate of a menu, or 0 if there is no such step.
 * @param {number[]} rates
 */
function commonStep(rates) {
  const watts = rates.map((rate) => Math.round(1000 * rate));
  if (watts.some((whole, at) => Math.abs(whole - 1000 * rates[at]) > 1e-6)) return 0;
  /** @type {(a: number, b: number) => number} */
  const divisor = (a, b) => (b ? divisor(b, a % b) : a);
  return watts.reduce(divisor) / 1000;
}

/**
 * Return the compound Poisson distribution of the power, by the four steps of "The exact
 * distribution". Each rate above `cap` counts as `cap`, which changes no risk below that power.
 * @param {import("./stays.js").Stays} stays
 * @param {number} arrivals Cars an hour.
 * @param {number} cap
 */
function compound({ rates, hours, shares }, arrivals, cap) {
  let [mean, variance, top] = [0, 0, 0];
  for (let row = 0; row < rates.length; row++) {
    const rate = hours[row] > 0 ? Math.min(rates[row], cap) : 0;
    mean += arrivals * hours[row] * rate;
    variance += arrivals * hours[row] * rate * rate;
    top = Math.max(top, rate);
  }
  // The transform treats the grid as a circle, so the grid need only span the likely powers.
  const lowest = Math.max(mean - bernsteinExcess(OUTSIDE_GRID, variance, 0), 0);
  const span = mean + bernsteinExcess(OUTSIDE_GRID, variance, top) - lowest;
  const common = shares.length && cap === Infinity ? commonStep(Array.from(rates)) : 0;
  const isExact = span < 4 * GRID_CELLS * common;
  // Otherwise the highest rate still lies on the grid, because many cars may have that rate.
  const step = isExact ? common : top / Math.floor((top * GRID_CELLS) / span);
  const size = 2 ** Math.ceil(Math.log2(span / step + 1e-9));

  const [real, imaginary] = [new Float64Array(size), new Float64Array(size)];
  for (let row = 0; row < rates.length; row++) {
    // Splitting each rate between its two neighbours on the grid keeps the mean.
    const place = Math.min(rates[row], cap) / step;
    const [below, cars] = [Math.floor(place), arrivals * hours[row]];
    real[below % size] += cars * (1 - (place - below));
    real[(below + 1) % size] += cars * (place - below);
  }
  fourier(real, imaginary);
  const charging = real[0];
  for (let at = 0; at < size; at++) {
    // The minus sign makes the second transform the inverse of the first.
    const modulus = Math.exp(real[at] - charging) / size;
    real[at] = modulus * Math.cos(imaginary[at]);
    imaginary[at] = -modulus * Math.sin(imaginary[at]);
  }
  fourier(real, imaginary);
  const first = Math.floor(lowest / step);
  const chances = real.map((_, at) => real[(first + at) % size]);
  return { ...onGrid(chances, first, step), roughBelow: isExact ? 0 : FEWEST_CELLS * step, step };
}

/**
 * Return the probability that the power exceeds a supply.
 * @param {import("./stays.js").Stays} stays
 * @param {number} arrivals Cars an hour.
 * @returns {RiskCurve}
 */
export function powerLaw(stays, arrivals) {
  const whole = compound(stays, arrivals, Infinity);
  /** @param {number} risk */
  function needed(risk) {
    const kw = whole.needed(risk);
    if (kw >= whole.roughBelow) return kw;
    return compound(stays, arrivals, 1.05 * kw + 10 * whole.step).needed(risk);
  }
  return { risk: whole.risk, needed };
}
