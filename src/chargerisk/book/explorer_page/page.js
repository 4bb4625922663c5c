// The explorer: joins the form, the address and the results.

import { MOST_CARS, TooLarge, answerFor } from "./answer.js";
import { assessCommand, curvesFile, saveFile, scenarioFile } from "./files.js";
import { markForm, readForm, withLevel, withoutLevel, writeForm } from "./form.js";
import { part, showNoResults, showResults } from "./results.js";
import { fromQuery, levelNumbers, readSite, toQuery } from "./settings.js";

/** @typedef {import("./settings.js").Entries} Entries */
/** @typedef {{entries: Entries, answer: import("./answer.js").Answer}} Setting */

/**
 * Return the entries with their answer, or else a message for each box that is wrong.
 * @param {Entries} entries
 * @returns {{setting: Setting | null, faults: Entries}}
 */
function solve(entries) {
  const { site, faults } = readSite(entries);
  try {
    return { setting: site && { entries, answer: answerFor(site) }, faults };
  } catch (error) {
    if (!(error instanceof TooLarge)) throw error;
    const [cars, most] = [error.cars, MOST_CARS].map((n) => Math.ceil(n).toLocaleString("en"));
    const arrivals = `This site would hold ${cars} cars on average, and the page takes up to ${most}.`;
    return { setting: null, faults: { arrivals } };
  }
}

class Explorer {
  /** @param {HTMLElement} root */
  constructor(root) {
    this.root = root;
    /** @type {Record<string, Entries>} */
    this.presets = JSON.parse(root.dataset.presets ?? "");
    /** @type {Setting | null} */
    this.present = null;
    /** @type {Setting | null} */
    this.pinned = null;
    // In a notebook, the address belongs to Jupyter.
    this.ownsAddress = root.closest(".bd-article") !== null;
    this.query = "";
    // Typing in one box makes one step of the history, however many keys it takes.
    this.lastBox = "";
  }

  /** Compute the results for the entries in the form, and show them. */
  refresh() {
    // If the computation fails, no old result may be left on the page.
    showNoResults(this.root, 1);
    const { setting, faults } = solve(readForm(this.root));
    this.present = setting;
    markForm(this.root, faults);
    if (setting) showResults(this.root, [...this.answers().values()]);
    else showNoResults(this.root, Object.keys(faults).length);
    this.root.classList.toggle("has-pinned", this.pinned !== null);
    part(this.root, ".command").textContent = setting && assessCommand(setting.answer.site);
    const own = setting && toQuery(setting.entries, null);
    const preset = Object.keys(this.presets).find((n) => toQuery(this.presets[n], null) === own);
    /** @type {HTMLSelectElement} */ (part(this.root, "select")).value = preset ?? "";
  }

  /** Return the answers that are shown, by the names of their settings. */
  answers() {
    const named = Object.entries({ present: this.present, pinned: this.pinned });
    return new Map(named.flatMap(([name, each]) => (each ? [[name, each.answer]] : [])));
  }

  /**
   * Follow a change that the reader made, and record it in the address.
   * @param {string} box The name of the box that the reader typed in, if any.
   */
  changed(box = "") {
    part(this.root, ".notice").textContent = "";
    this.refresh();
    if (!this.present || !this.ownsAddress) return;
    const query = toQuery(this.present.entries, this.pinned?.entries ?? null);
    if (query === location.search) return;
    if (box && box === this.lastBox) history.replaceState(null, "", query);
    else history.pushState(null, "", query);
    [this.lastBox, this.query] = [box, location.search];
  }

  /** Show the settings in the address, or else the first preset. */
  load() {
    [this.lastBox, this.query] = ["", location.search];
    const { entries, pinned, isDamaged } = fromQuery(this.ownsAddress ? location.search : "");
    // Going through every preset gives a text to the boxes of both kinds of tariff.
    for (const preset of Object.values(this.presets).reverse()) writeForm(this.root, preset);
    if (entries) writeForm(this.root, entries);
    this.pinned = pinned && solve(pinned).setting;
    const first = Object.keys(this.presets)[0];
    part(this.root, ".notice").textContent = isDamaged
      ? `The settings in this address are damaged, so the page shows the preset “${first}”.`
      : pinned && !this.pinned
        ? "The pinned site in this address is too large, so the page leaves it out."
        : "";
    this.refresh();
  }

  /**
   * Do what a button says.
   * @param {HTMLButtonElement} button
   */
  press(button) {
    const { root, present } = this;
    const action = button.className;
    if (action === "save-scenario" && present) {
      saveFile("site.toml", scenarioFile(present.answer.site));
    } else if (action === "save-curves") {
      saveFile("curves.csv", curvesFile(this.answers()));
    } else if (action === "pin" || action === "unpin") {
      this.pinned = action === "pin" ? present : null;
      this.changed();
      part(root, ".pin").focus();
    } else {
      const [old, isAdded] = [readForm(root), action === "add-level"];
      const entries = isAdded ? withLevel(old) : withoutLevel(old, Number(button.value));
      writeForm(root, entries);
      this.changed();
      // The rows are made again, so the focus needs a new place.
      part(root, isAdded ? `[name=rate-${levelNumbers(entries).length}]` : ".add-level").focus();
    }
  }

  listen() {
    this.root.addEventListener("input", ({ target }) => {
      if (target instanceof HTMLSelectElement) writeForm(this.root, this.presets[target.value]);
      this.changed(target instanceof HTMLInputElement && target.type === "text" ? target.name : "");
    });
    this.root.addEventListener("click", ({ target }) => {
      if (target instanceof HTMLButtonElement) this.press(target);
    });
    // A link to a heading also makes a step of the history, but it changes no setting.
    addEventListener("popstate", () => {
      if (this.ownsAddress && location.search !== this.query) this.load();
    });
  }
}

for (const root of document.querySelectorAll(".explorer:not(.started)")) {
  root.classList.add("started");
  const explorer = new Explorer(/** @type {HTMLElement} */ (root));
  explorer.listen();
  explorer.load();
}
