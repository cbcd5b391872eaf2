import { h, svg } from "./dom.js";
import { decimal, VERDICTS } from "./words.js";

const STEP = 52;

/** A verdict shows in a coupler's line and symbol, as well as in its colour. */
function coupler([x1, y1], [x2, y2], verdict, attributes, title) {
  return svg("g", { class: `coupler ${verdict}`, ...attributes },
    title && svg("title", null, title),
    svg("line", { x1, y1, x2, y2 }),
    verdict in VERDICTS && verdict !== "entangled"
      && svg("text", { x: (x1 + x2) / 2, y: (y1 + y2) / 2 + 5.5 }, VERDICTS[verdict][0]));
}

export function deviceMap({ couplers, coordinates }, states, choose) {
  const span = (axis) => {
    const values = coordinates.map((point) => point[axis]);
    return [Math.min(...values), Math.max(...values) - Math.min(...values)];
  };
  const [[left, width], [top, height]] = [span(0), span(1)];
  const at = (qubit) => [(coordinates[qubit][0] - left + 0.4) * STEP, (coordinates[qubit][1] - top + 0.4) * STEP];
  const size = [(width + 0.8) * STEP, (height + 0.8) * STEP];

  const scanned = states.map(({ physical_qubits: [a, b], label, verdict, estimate }) =>
    coupler(at(a), at(b), verdict, { click: () => choose(label) },
      `${label}: ${verdict}${estimate ? `, ${estimate.quantity} ${decimal(estimate.value)}` : ""}`));
  const qubits = coordinates.map((_, qubit) => {
    const [x, y] = at(qubit);
    return svg("g", { class: "qubit" }, svg("circle", { cx: x, cy: y, r: 12 }), svg("text", { x, y: y + 3.5 }, qubit));
  });
  const legend = Object.keys(VERDICTS)
    .filter((verdict) => states.some((state) => state.verdict === verdict))
    .map((verdict) => h("span", null,
      svg("svg", { width: 44, height: 18, "aria-hidden": "true" }, coupler([0, 9], [44, 9], verdict)), verdict));

  return h("div", { class: "map" },
    svg("svg", { viewBox: `0 0 ${size.join(" ")}`, width: size[0], role: "img",
      "aria-label": "The device's couplers, marked by verdict. The table below lists them." },
    couplers.map(([a, b]) => coupler(at(a), at(b), "idle")), scanned, qubits),
    h("div", { class: "legend" }, legend));
}
