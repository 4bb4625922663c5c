// Adjust Sphinx's search. A numbered item, such as "Figure 3", comes first among the results of a
// search for it. book/tools/finding.py adds these items to the search's index.
"use strict";

/* global DOCUMENTATION_OPTIONS, Search */

// A result's excerpt is fetched from its page, which a browser forbids for a site on the disk.
DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = location.protocol !== "file:";

document.addEventListener("DOMContentLoaded", () => {
  /** @type {{score?: (result: [string, string, string, string, number]) => number} | undefined} */
  const scorer = Reflect.get(window, "Scorer");
  if (!scorer) return;
  /** @type {{makeSearchSummary: (...given: unknown[]) => Node | null}} */
  // @ts-expect-error Sphinx declares this name in a script of its own.
  const search = Search;
  const summary = search.makeSearchSummary;
  // Sphinx fails on a result that has no excerpt, such as a link to an empty anchor.
  search.makeSearchSummary = (...given) => summary(...given) ?? new Text();
  scorer.score = ([, title, , , score]) => {
    return / > [A-Z][\w. ]* (A\.)?\d[\d.]*$/.test(title) ? score + 1000 : score;
  };
});
