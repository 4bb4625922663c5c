// Make every download link save its file, also in a site that was opened from the disk.
// There a browser ignores the attribute `download`, so the file comes from a script beside it,
// which book/tools/downloads.py writes.
"use strict";

(() => {
  /**
   * Hand a file to the reader.
   * @param {string} name The file's name.
   * @param {string} contents Its bytes, in base 64.
   */
  function save(name, contents) {
    const bytes = Uint8Array.from(atob(contents), (letter) => letter.charCodeAt(0));
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
    link.download = name;
    link.click();
    // The browser may still be asking where to put the file.
    setTimeout(() => URL.revokeObjectURL(link.href), 600_000);
  }

  /**
   * Save the file that a link points to. If its script is missing, open the file instead.
   * @param {HTMLAnchorElement} link
   */
  function saveFromDisk(link) {
    const script = document.createElement("script");
    script.src = `${link.href}.js`;
    script.onerror = () => location.assign(link.href);
    script.onload = () => {
      const name = decodeURIComponent(link.pathname.split("/").pop() ?? "");
      save(name, script.dataset.contents ?? "");
      script.remove();
    };
    document.head.append(script);
  }

  document.addEventListener("click", (event) => {
    const clicked = event.target instanceof Element ? event.target : null;
    const link = clicked?.closest("a[download], a.btn-download-source-button");
    if (!(link instanceof HTMLAnchorElement)) return;
    // The theme's button would show a notebook as text, in a new tab.
    link.setAttribute("download", "");
    link.removeAttribute("target");
    if (link.protocol === "file:") {
      event.preventDefault();
      saveFromDisk(link);
    }
  });
})();
