import { h, svg, text } from "./dom.js";
import { deviceMap } from "./map.js";
import { decimal, interval, VERDICTS } from "./words.js";

const [HEIGHT, LEFT, TOP, BOTTOM] = [280, 44, 10, 236];

export const isSizeSearch = (states) => states.length > 1
  && new Set(states.filter((state) => state.kind === "ghz").map((state) => state.size)).size === states.length;

export const largest = (states) =>
  states.filter((state) => state.verdict === "entangled").sort((a, b) => b.size - a.size)[0];

/** Fidelity against size. A filled point is certified. */
export function sizeChart(states, width) {
  const [right, most] = [width - 14, Math.max(...states.map((state) => state.size))];
  const x = (size) => LEFT + ((right - LEFT) * size) / most;
  const y = (value) => BOTTOM - (BOTTOM - TOP) * value;
  const step = [1, 2, 5, 10, 20, 50, 100].find((size) => x(size) - LEFT > 45) ?? 200;

  const points = states.filter((state) => state.estimate).map(({ size, verdict, estimate }) =>
    svg("g", { class: verdict },
      svg("title", null, `${size} qubits: ${verdict}, fidelity ${decimal(estimate.value)} (${interval(estimate)})`),
      svg("line", { class: "bar", x1: x(size), x2: x(size), y1: y(estimate.lower), y2: y(estimate.upper) }),
      svg("circle", { class: verdict !== "entangled" && "hollow", cx: x(size), cy: y(estimate.value), r: 3 })));
  return [
    svg("svg", { class: "history sizes", viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": "Fidelity against size. The table below lists it." },
      [0, 0.25, 0.5, 0.75, 1].map((value) => [
        svg("line", { class: value === 0.5 ? "threshold" : "grid", x1: LEFT, x2: right, y1: y(value), y2: y(value) }),
        text(LEFT - 6, y(value), "end", value)]),
      Array.from({ length: Math.floor(most / step) }, (_, tick) => text(x((tick + 1) * step), BOTTOM + 14, "middle", (tick + 1) * step)),
      text((LEFT + right) / 2, HEIGHT - 10, "middle", "qubits"), points),
    h("small", null, `Fidelity with the GHZ state, and its interval. ${VERDICTS.entangled[0]} is proved above 1/2; `
      + `${VERDICTS.undetected[0]} is not.`),
  ];
}

export function qubitsMap(device, { physical_qubits: placed, size, verdict }) {
  const qubits = placed.slice(0, size);
  const marks = device.couplers.filter((pair) => pair.every((qubit) => qubits.includes(qubit)))
    .map((pair) => ({ qubits: pair, kind: verdict }));
  return deviceMap(device, marks, [[{ kind: verdict }, `the ${size} qubits, and the couplers between them`]], qubits);
}
