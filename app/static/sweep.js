import { h, svg, text } from "./dom.js";
import { capital, decimal, interval, scaleOf, VERDICTS } from "./words.js";

const [HEIGHT, LEFT, TOP, BOTTOM] = [280, 48, 10, 236];

/** The parameter that takes the most values, if any takes several. */
export function sweptParameter(states) {
  const values = (name) => new Set(states.map((state) => state.parameters[name])).size;
  const shared = Object.keys(states[0].parameters ?? {})
    .filter((name) => states.every((state) => Object.hasOwn(state.parameters ?? {}, name)) && values(name) > 1);
  return shared.sort((a, b) => values(b) - values(a))[0];
}

/** Another circuit, or other values of the other parameters, make another curve. */
function curvesOf(states, name) {
  const seen = new Map();
  const curves = Map.groupBy(states, ({ parameters }) => {
    const point = JSON.stringify(parameters);
    seen.set(point, (seen.get(point) ?? 0) + 1);
    return JSON.stringify([{ ...parameters, [name]: 0 }, seen.get(point)]);
  });
  return [...curves.values()].map((curve) =>
    curve.filter((state) => state.estimate).sort((a, b) => a.parameters[name] - b.parameters[name]));
}

/** Each estimate against the parameter, in the band of its intervals. A filled point is certified. */
export function sweepChart(states, name, width) {
  const measured = states.filter((state) => state.estimate);
  if (!measured.length) return null;
  const places = states.map((state) => state.parameters[name]);
  const [first, last, right] = [Math.min(...places), Math.max(...places), width - 24];
  const { quantity } = measured[0].estimate;
  const [least, most] = scaleOf(quantity, measured.flatMap(({ estimate, separable_limit: limit }) => [estimate.lower, estimate.upper, limit ?? 0]));
  const x = (value) => LEFT + ((right - LEFT) * (value - first)) / (last - first);
  const y = (value) => BOTTOM - ((BOTTOM - TOP) * (Math.min(value, most) - least)) / (most - least);
  const ticks = (from, to) => [0, 1, 2, 3, 4].map((step) => Number((from + ((to - from) * step) / 4).toPrecision(3)));
  const path = (curve, height) => curve.map((state) => `${x(state.parameters[name]).toFixed(1)},${y(height(state)).toFixed(1)}`).join(" ");

  const curves = curvesOf(states, name).map((curve) => svg("g", { class: "undecided" },
    svg("polygon", { class: "band", points: `${path(curve, (s) => s.estimate.upper)} ${path(curve.toReversed(), (s) => s.estimate.lower)}` }),
    svg("polyline", { class: "threshold", fill: "none", points: path(curve, (s) => s.separable_limit ?? 0) })));
  const points = measured.map(({ label, verdict, estimate, parameters }) => svg("g", { class: verdict },
    svg("title", null, `${label}: ${verdict}, ${quantity} ${decimal(estimate.value)} (${interval(estimate)})`),
    svg("circle", { class: verdict !== "entangled" && "hollow", cx: x(parameters[name]), cy: y(estimate.value), r: 3.5 })));
  return [
    svg("svg", { class: "history sizes sweep", viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": `${capital(quantity)} against ${name}. The table below lists it.` },
      ticks(least, most).map((value) => svg("g", null,
        svg("line", { class: "grid", x1: LEFT, x2: right, y1: y(value), y2: y(value) }), text(LEFT - 8, y(value), "end", value))),
      ticks(first, last).map((value) => text(x(value), BOTTOM + 14, "middle", value)),
      text((LEFT + right) / 2, HEIGHT - 10, "middle", name), curves, points),
    h("small", null, `${capital(quantity)}, in the band of its intervals, above the line of the separable limit. `
      + `${VERDICTS.entangled[0]} is proved entangled; ${VERDICTS.undetected[0]} is not. A precision narrows the band.`),
  ];
}
