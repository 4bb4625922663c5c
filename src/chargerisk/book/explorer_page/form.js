// The boxes in which the reader types, and the messages beside them.

import { part } from "./results.js";
import { MOST_LEVELS, levelNumbers } from "./settings.js";

/** @typedef {import("./settings.js").Entries} Entries */

/** @param {HTMLElement} root */
function boxes(root) {
  return [...root.querySelectorAll("input")];
}

/**
 * Return the text of every box, including the boxes of the tariff that is not chosen.
 * @param {HTMLElement} root
 * @returns {Entries}
 */
export function readForm(root) {
  const given = boxes(root).filter((box) => box.type !== "radio" || box.checked);
  return Object.fromEntries(given.map((box) => [box.name, box.value]));
}

/**
 * Make one row of boxes for each service level.
 * @param {HTMLElement} root
 * @param {number[]} levels
 */
function makeLevels(root, levels) {
  const pattern = part(root, "template").innerHTML;
  const rows = levels.map((level) => pattern.replaceAll("LEVEL", `${level}`));
  part(root, ".levels").innerHTML = rows.join("");
  part(root, ".remove-level").toggleAttribute("disabled", levels.length === 1);
  part(root, ".add-level").toggleAttribute("disabled", levels.length === MOST_LEVELS);
}

/**
 * Put entries in their boxes. The other boxes keep their text.
 * @param {HTMLElement} root
 * @param {Entries} entries
 */
export function writeForm(root, entries) {
  if ("rate-1" in entries) makeLevels(root, levelNumbers(entries));
  for (const box of boxes(root)) {
    if (box.type === "radio") box.checked = box.value === entries.kind;
    else box.value = entries[box.name] ?? box.value;
  }
}

/**
 * Return the entries with one more service level, which is faster and costs more than the last.
 * @param {Entries} entries
 */
export function withLevel(entries) {
  const last = levelNumbers(entries).length;
  /** @type {(name: string, step: number) => Entries} */
  const next = (name, step) => {
    const value = Number(entries[`${name}-${last}`].replace(",", ".")) + step;
    return { [`${name}-${last + 1}`]: value ? `${Number(value.toPrecision(12))}` : "" };
  };
  return { ...entries, ...next("rate", 10), ...next("price", 0.02) };
}

/**
 * Return the entries without one service level. The later levels move up.
 * @param {Entries} entries
 * @param {number} removed
 */
export function withoutLevel(entries, removed) {
  const [kept, last] = [{ ...entries }, levelNumbers(entries).length];
  for (const name of ["rate", "price"]) {
    for (let level = removed; level < last; level++) {
      kept[`${name}-${level}`] = entries[`${name}-${level + 1}`];
    }
    delete kept[`${name}-${last}`];
  }
  return kept;
}

/**
 * Show the boxes of the chosen tariff, and a message beside each box that is wrong.
 * @param {HTMLElement} root
 * @param {Entries} faults
 */
export function markForm(root, faults) {
  const { kind } = readForm(root);
  part(root, ".menu-boxes").hidden = kind !== "menu";
  part(root, ".deadline-boxes").hidden = kind === "menu";
  for (const box of boxes(root).filter(({ type }) => type !== "radio")) {
    box.setAttribute("aria-invalid", `${box.name in faults}`);
    part(root, `#${box.id}-fault`).textContent = faults[box.name] ?? "";
  }
}
