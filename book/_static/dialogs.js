// Let Escape close every dialog, and return the focus to the button that opened a drawer.
"use strict";

// Sphinx takes the Escape key for itself, which stops the browser from closing the dialog.
document.addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
});

document.addEventListener("DOMContentLoaded", () => {
  for (const side of ["primary", "secondary"]) {
    document.getElementById(`pst-${side}-sidebar-modal`)?.addEventListener("close", () => {
      // The theme has a second, hidden button for each drawer, and a hidden one takes no focus.
      for (const button of document.querySelectorAll(`.${side}-toggle`)) {
        if (button instanceof HTMLElement) button.focus({ preventScroll: true });
      }
    });
  }
});
