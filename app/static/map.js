import { h, svg } from "./dom.js";
import { answerOf, ANSWERS, capital, couplerLink, decimal, interval, SEPARABLE, standing, thresholdOf, VERDICTS } from "./words.js";

const STEP = 60;
// Steps of negativity, which are finer where most couplers lie. A Bell state's fidelity is 1/2 more.
const GRADES = [0.01, 0.2, 0.35, 0.43, 0.47];

/** A mark is { qubits, kind, text, title }. The text says in figures or signs what the colour does. */
function coupler([x1, y1], [x2, y2], { kind, text, title }) {
  // A figure stands beside its line, and a sign on it.
  const aside = /\d/.test(text) ? 15 / Math.hypot(x2 - x1, y2 - y1) : 0;
  const [across, up] = [aside * Math.abs(y2 - y1) * Math.sign((x2 - x1) * (y2 - y1) || 1), aside * Math.abs(x2 - x1)];
  return svg("g", { class: `coupler ${kind}` },
    title && svg("title", null, title),
    svg("line", { x1, y1, x2, y2 }),
    text && svg("text", { x: (x1 + x2) / 2 + 1.1 * across, y: (y1 + y2) / 2 + 4.5 - 0.8 * up }, text));
}

/** `legend` lists [mark, words]. The `chosen` qubits stand out. */
export function deviceMap({ name, couplers, coordinates }, marks, legend, chosen = []) {
  const span = (axis) => {
    const values = coordinates.map((point) => point[axis]);
    return [Math.min(...values), Math.max(...values) - Math.min(...values)];
  };
  const [[left, width], [top, height]] = [span(0), span(1)];
  const at = (qubit) => [(coordinates[qubit][0] - left + 0.4) * STEP, (coordinates[qubit][1] - top + 0.4) * STEP];
  const size = [(width + 1) * STEP, (height + 0.8) * STEP];

  const marked = marks.map((mark) => svg("a", { href: couplerLink(name, mark.qubits) },
    coupler(at(mark.qubits[0]), at(mark.qubits[1]), mark)));
  const qubits = coordinates.map((_, qubit) => {
    const [x, y] = at(qubit);
    return svg("g", { class: chosen.includes(qubit) ? "qubit chosen" : "qubit" },
      svg("circle", { cx: x, cy: y, r: 11 }), svg("text", { x, y: y + 3 }, qubit));
  });
  return h("div", { class: "map" },
    h("div", { class: "legend" }, legend.map(([mark, words]) => h("span", null,
      mark && svg("svg", { width: 30, height: 18, "aria-hidden": "true" }, coupler([0, 9], [30, 9], mark)), words))),
    h("div", { class: "scroll" },
      svg("svg", { viewBox: `0 0 ${size.join(" ")}`, width: size[0], style: `min-width: ${0.7 * size[0]}px`, role: "group",
        "aria-label": "The device's couplers. The table below lists them." },
      couplers.map(([a, b]) => coupler(at(a), at(b), { kind: "idle" })), marked, qubits)));
}

const figureOf = ({ value }) => value.toFixed(2).replace(/^0/, "");
const titleOf = ({ label, verdict, estimate }) =>
  `${label}: ${verdict}${estimate ? `, ${estimate.quantity} ${decimal(estimate.value)} (${interval(estimate)})` : ""}`;

/** The colour is the answer, so that two couplers on either side of the threshold never share one. */
function thresholdMap(device, states, options) {
  const kinds = { "not met": "grade0", "within tolerance": "grade1", open: "grade2", met: "grade4" };
  const marks = states.toSorted((a, b) => standing(b) - standing(a)).map((state) => {
    const word = answerOf(state, options);
    return {
      qubits: state.physical_qubits, kind: `${kinds[word]} entangled`, title: `${titleOf(state)}; threshold ${word}`,
      text: (word === "met" ? "" : ANSWERS[word]) + (state.estimate ? figureOf(state.estimate) : ""),
    };
  });
  const legend = Object.entries(kinds).map(([word, kind]) => [{ kind: `${kind} entangled` }, word === "met" ? word : `${ANSWERS[word]} ${word}`]);
  return [deviceMap(device, marks, [[null, `Threshold of ${thresholdOf(options)}:`], ...legend]),
    h("small", null, "Figures are estimates. Choose a coupler for its history.")];
}

export function graphMap(device, { states, connected }) {
  const mark = (verdict) => ({ kind: verdict, text: verdict !== "entangled" && VERDICTS[verdict][0] });
  const marks = states.map((state) => ({ ...mark(state.verdict), qubits: state.qubits, title: titleOf(state) }));
  return [deviceMap(device, marks, [...new Set(states.map((state) => state.verdict))].map((verdict) => [mark(verdict), verdict]), connected ?? []),
    h("small", null, "The state is entangled across every cut that divides the filled qubits. "
      + "That is weaker than genuine multipartite entanglement.")];
}

export function scanMap(device, states, options) {
  if (thresholdOf(options) !== null) return thresholdMap(device, states, options);
  const quantity = states.find((state) => state.estimate)?.estimate.quantity;
  const isGraded = quantity && quantity !== "S";
  const steps = GRADES.map((step) => Number((step + (quantity === "fidelity" ? 0.5 : 0)).toFixed(2)));
  const marks = states.map((state) => {
    const { physical_qubits: qubits, verdict, estimate } = state;
    const isProved = verdict === "entangled";
    const hasGrade = isGraded && estimate;
    return {
      qubits,
      kind: `${hasGrade ? `grade${steps.filter((step) => estimate.value > step).length}` : ""} ${verdict}`,
      text: isProved ? hasGrade && figureOf(estimate) : VERDICTS[verdict][0],
      title: titleOf(state),
    };
  });
  const grades = [0, ...steps].map((step, grade) =>
    [{ kind: `grade${grade} entangled` }, grade ? `over ${step}` : `up to ${steps[0]}`]);
  const others = Object.keys(VERDICTS)
    .filter((verdict) => (verdict !== "entangled" || !isGraded) && states.some((state) => state.verdict === verdict))
    .map((verdict) => [{ kind: verdict, text: verdict !== "entangled" && VERDICTS[verdict][0] }, verdict]);
  return [
    deviceMap(device, marks, [...(isGraded ? [[null, `${capital(quantity)}:`], ...grades] : []), ...others]),
    h("small", null, "Colours and figures are estimates; the table gives their intervals. Choose a coupler for its history. ",
      states.some((state) => state.verdict === "separable") && SEPARABLE),
  ];
}
