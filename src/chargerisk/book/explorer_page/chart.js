// A chart of risk against size, as SVG. The risk has a logarithmic scale.

import { lowestRisk } from "./answer.js";

const PLOT = { left: 58, right: 326, top: 10, bottom: 200 };
const CURVE_POINTS = 160;

/**
 * Return the sizes at which a curve is drawn. Spots are whole numbers.
 * @param {"spots" | "power"} what
 * @param {number} from
 * @param {number} to
 */
export function sizesOf(what, from, to) {
  const sizes = Array.from({ length: CURVE_POINTS + 1 }, (_, at) => {
    const size = from + ((to - from) * at) / CURVE_POINTS;
    return what === "spots" ? Math.round(size) : Number(size.toPrecision(7));
  });
  return [...new Set(sizes)];
}

/**
 * Return a few round numbers between two sizes.
 * @param {number} from
 * @param {number} to
 * @param {number} leastStep
 */
function ticks(from, to, leastStep) {
  const rough = Math.max((to - from) / (to >= 1e5 ? 3 : 5), leastStep);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * ([1, 2, 5].find((factor) => factor * unit >= rough) ?? 10);
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, at) => (first + at) * step);
}

/**
 * Draw the curves of the present setting, and those of the pinned one if there is one.
 * @param {Element} svg
 * @param {"spots" | "power"} what
 * @param {import("./answer.js").Answer[]} answers The present setting comes first.
 */
export function drawChart(svg, what, answers) {
  const { left, right, top, bottom } = PLOT;
  const from = Math.floor(Math.min(...answers.map((answer) => answer[what].from)));
  const to = Math.max(...answers.map((answer) => answer[what].to));
  const decades = -Math.log10(Math.min(...answers.map(({ site }) => lowestRisk(site.risk))));
  /** @param {number} size */
  const x = (size) => left + ((right - left) * (size - from)) / (to - from);
  /** @param {number} risk */
  const y = (risk) => top - ((bottom - top) * Math.log10(Math.max(risk, 1e-14))) / decades;

  /** @type {(tag: string, attributes: object, text?: string, parent?: Element) => Element} */
  const add = (tag, attributes, text = "", parent = svg) => {
    const shape = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, `${value}`);
    shape.textContent = text;
    return parent.appendChild(shape);
  };

  svg.replaceChildren();
  for (let decade = 0; decade <= Math.round(decades); decade++) {
    const [at, label] = [y(10 ** -decade), (10 ** (2 - decade)).toFixed(Math.max(decade - 2, 0))];
    add("line", { class: "grid", x1: left, x2: right, y1: at, y2: at });
    add("text", { x: left - 5, y: at + 4, "text-anchor": "end" }, `${label}%`);
  }
  const middle = { "text-anchor": "middle" };
  for (const size of ticks(from, to, what === "spots" ? 1 : 0)) {
    add("line", { class: "grid", x1: x(size), x2: x(size), y1: top, y2: bottom });
    add("text", { x: x(size), y: bottom + 17, ...middle }, size.toLocaleString("en"));
  }
  const title = what === "spots" ? "Spots" : "Supply (kW)";
  add("text", { x: (left + right) / 2, y: bottom + 36, ...middle }, title);
  const allowed = y(answers[0].site.risk);
  add("line", { class: "allowed", x1: left, x2: right, y1: allowed, y2: allowed });

  // An inner SVG element hides the parts of the curves that leave the plot.
  const box = { x: left - 5, y: 0, width: right - left + 10, height: bottom };
  const inside = add("svg", { ...box, viewBox: Object.values(box).join(" ") });
  for (const [at, answer] of [...answers.entries()].reverse()) {
    for (const method of /** @type {const} */ (["paper", "exact"])) {
      const { risk, needed } = answer[what][method];
      const look = { class: `${method} ${at ? "pinned" : "present"}` };
      const points = sizesOf(what, from, to).map((size) => `${x(size)},${y(risk(size))}`);
      add("polyline", { ...look, points: points.join(" ") }, "", inside);
      add("circle", { ...look, cx: x(needed), cy: y(answer.site.risk), r: 3 }, "", inside);
    }
  }
}
