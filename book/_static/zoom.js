// Open a figure at a size at which its labels can be read, by a tap or by the Enter key.
"use strict";

(() => {
  /**
   * Show a copy of a figure above the page. When it closes, the browser returns the focus.
   * @param {HTMLImageElement} figure
   */
  function enlarge(figure) {
    const dialog = Object.assign(document.createElement("dialog"), { className: "enlarged" });
    dialog.setAttribute("aria-label", "The enlarged figure");
    const close = Object.assign(document.createElement("button"), { textContent: "Close" });
    // The frame takes the focus, so that the arrow keys move a figure that is wider than the screen.
    const frame = Object.assign(document.createElement("div"), { tabIndex: 0, autofocus: true });
    frame.append(Object.assign(new Image(), { src: figure.src, alt: figure.alt }));
    dialog.append(close, frame);
    dialog.addEventListener("click", ({ target }) => {
      if (target === close || target === dialog) dialog.close();
    });
    dialog.addEventListener("close", () => dialog.remove());
    document.body.appendChild(dialog).showModal();
  }

  document.addEventListener("DOMContentLoaded", () => {
    for (const figure of document.querySelectorAll(".bd-article img[src$='.svg']")) {
      if (!(figure instanceof HTMLImageElement)) continue;
      const button = Object.assign(document.createElement("button"), { className: "enlarge" });
      button.title = "Enlarge this figure";
      button.setAttribute("aria-haspopup", "dialog");
      button.addEventListener("click", () => enlarge(figure));
      (figure.closest("a") ?? figure).replaceWith(button);
      button.append(figure);
    }
  });
})();
