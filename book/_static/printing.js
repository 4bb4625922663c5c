// Print in the light theme. A printer leaves out the dark ground, and pale text would be lost.
"use strict";

(() => {
  const { dataset } = document.documentElement;
  /** @type {string | undefined} */
  let onScreen;

  /** @param {boolean} isPrinting */
  function setTheme(isPrinting) {
    if (isPrinting) [onScreen, dataset.theme] = [onScreen ?? dataset.theme, "light"];
    else if (onScreen) [dataset.theme, onScreen] = [onScreen, undefined];
  }

  addEventListener("beforeprint", () => setTheme(true));
  addEventListener("afterprint", () => setTheme(false));
  matchMedia("print").addEventListener("change", ({ matches }) => setTheme(matches));
})();
