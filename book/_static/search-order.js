// Put a numbered item, such as "Figure 3", first among the results of a search for it.
// book/tools/finding.py adds these items to the search's index.
"use strict";

document.addEventListener("DOMContentLoaded", () => {
  /** @type {{score?: (result: [string, string, string, string, number]) => number} | undefined} */
  const scorer = Reflect.get(window, "Scorer");
  if (!scorer) return;
  scorer.score = ([, title, , , score]) => {
    return / > [A-Z][\w. ]* (A\.)?\d[\d.]*$/.test(title) ? score + 1000 : score;
  };
});
