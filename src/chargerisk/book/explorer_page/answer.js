// All the results for one site.

import { powerBound, spotsBound } from "./bounds.js";
import { powerLaw, spotsLaw } from "./laws.js";
import { staysUnder } from "./stays.js";

/**
 * @typedef {object} Site
 * @property {number} arrivals Cars an hour.
 * @property {import("./stays.js").Drivers} drivers
 * @property {import("./stays.js").Menu | import("./stays.js").Deadlines} tariff
 * @property {number} spots
 * @property {number} supply In kW.
 * @property {number} risk From 0 to 1.
 */
/**
 * What one method says about spots or about power.
 * @typedef {object} Verdict
 * @property {number} needed The least size that keeps within the site's risk.
 * @property {number} chance The risk at the size that is built.
 * @property {(size: number) => number} risk
 */
/** @typedef {{exact: Verdict, paper: Verdict, from: number, to: number}} Resource */
/**
 * @typedef {object} Answer
 * @property {Site} site
 * @property {number[]} shares The share of each service level.
 * @property {number} paidPerKwh
 * @property {Resource} spots `from` and `to` are the sizes that are worth drawing.
 * @property {Resource} power
 */

export const MOST_CARS = 20_000;

/** The error for a site that would hold more than `MOST_CARS` cars on average. */
export class TooLarge extends Error {
  /** @param {number} cars */
  constructor(cars) {
    super("The site is too large.");
    this.cars = cars;
  }
}

/**
 * Return the lowest risk that a chart shows, which is a power of ten below the site's risk.
 * @param {number} risk
 */
export function lowestRisk(risk) {
  return 10 ** Math.min(Math.floor(Math.log10(risk) + 1e-9) - 1, -4);
}

/**
 * @param {import("./bounds.js").RiskCurve} law
 * @param {import("./bounds.js").RiskCurve} bound
 * @param {number} built
 * @param {number} risk
 * @returns {Resource}
 */
function resource(law, bound, built, risk) {
  const [exact, paper] = [law, bound].map((each) => {
    return { needed: each.needed(risk), chance: each.risk(built), risk: each.risk };
  });
  let to = Math.max(exact.needed, bound.needed(lowestRisk(risk)));
  while (law.risk(to) > lowestRisk(risk)) to *= 1.002;
  let from = exact.needed;
  while (from > 0 && law.risk(from) < 0.97) from = Math.max(from - to / 2000, 0);
  return { exact, paper, from, to };
}

/**
 * Return the results for a site, or throw `TooLarge`.
 * @param {Site} site
 * @returns {Answer}
 */
export function answerFor(site) {
  const { arrivals, drivers, risk } = site;
  const stays = staysUnder(drivers, site.tariff);
  const cars = arrivals * stays.parked;
  if (cars > MOST_CARS * (1 + 1e-9)) throw new TooLarge(cars);
  let charging = 0;
  for (let row = 0; row < stays.hours.length; row++) charging += arrivals * stays.hours[row];
  return {
    site,
    shares: stays.shares,
    paidPerKwh: (2 * stays.paid) / (drivers.energy.low + drivers.energy.high),
    spots: resource(spotsLaw(cars), spotsBound(cars), site.spots, risk),
    power: resource(powerLaw(stays, arrivals), powerBound(stays, charging), site.supply, risk),
  };
}
