import { get } from "./api.js";
import { intervalChart } from "./chart.js";
import { field, h, notice, options, show, sorter, table } from "./dom.js";
import { analysisCells, analysisHeadings, fittedState } from "./recorded.js";
import {
  answerBadge, answerOf, bellTest, thresholdOf, capital, certainty, count, couplerLink, decimal, interval, intervalDoubt, meaning, pValue,
  standing, survives, valueOf, verdictBadge, VERDICTS,
} from "./words.js";

const [PAGE, FEW] = [20, 8];
const HOW_TO_READ = {
  negativity: "Entangled once the band leaves 0. The dashed line is the threshold, or else the tolerance. The scale is a square root.",
  violation: "Entangled once the band leaves 0; undetected once it is under the dashed tolerance. The scale is a square root.",
  fidelity: "Entangled once the band is above the solid line. A dashed line is the threshold.",
  S: "Entangled once the band is below the solid line; undetected once it is above the dashed one. The scale is a square root.",
};

const listed = (qubits) =>
  (qubits.length === 2 ? qubits.join(" and ") : qubits.slice(0, 8).join(" ") + (qubits.length > 8 ? " …" : ""));

/** Under a threshold the failures come first. A search measures only some of its sizes. */
function inOrder({ states, options: given }) {
  if (given.search && states.some((state) => state.shots)) return states.filter((state) => state.shots);
  return thresholdOf(given) === null ? states : states.toSorted((a, b) => standing(a) - standing(b) || a.estimate?.value - b.estimate?.value || 0);
}

/** In a long table, what 'entangled' means is not said again in every row. */
const isBrief = ({ states, guaranteed }, { verdict, decided_by: decision }) =>
  states.length > FEW && guaranteed && verdict === "entangled" && decision?.test !== "promise";

function row(state, detection, points, quantity) {
  const { estimate, target } = state;
  const qubits = state.kind === "edge" ? null : state.physical_qubits;
  const isCoupler = state.kind === "coupler" && qubits;
  return [h("tr", null,
    h("td", { class: "label" },
      isCoupler ? h("a", { href: couplerLink(detection.backend, qubits) }, state.label) : state.label,
      qubits && !isCoupler && h("small", { title: qubits.join(" ") }, `qubits ${listed(qubits.slice(0, state.size ?? 2))}`),
      state.logical_qubits && h("small", null, `logical qubits ${listed(state.logical_qubits.map((q) => q ?? "spare"))}`),
      state.kept != null && h("small", null, `herald kept ${(100 * state.kept).toPrecision(3)}% of the shots`),
      state.moved_by > 0 && h("small", null, `moved by ${state.moved_by.toPrecision(2)} to the nearest state`)),
    h("td", null, verdictBadge(state.verdict), isBrief(detection, state) ? null : [h("small", null, meaning(state, detection.guaranteed)), survives(state, "entangled")], bellTest(state)),
    thresholdOf(detection.options) !== null && h("td", null, answerBadge(answerOf(state, detection.options)), survives(state, "meets")),
    detection.id && h("td", { class: "wide" }, estimate && points?.length > 0 && intervalChart(state, points, detection.options)),
    h("td", { class: "number" }, estimate && [
      valueOf(estimate),
      h("small", null, interval(estimate)),
      estimate.quantity === "fidelity" && h("small", null, `with ${typeof target === "string" ? target : "its target"}`),
      state.phase != null && h("small", null, `phase ${decimal(state.phase)}`),
      estimate.witness && h("small", null, `witness ${estimate.witness}`),
      estimate.raw_value !== null && h("small", null, `as measured ${decimal(estimate.raw_value)}`)]),
    !detection.id && analysisCells(state, quantity),
    h("td", { class: "number" }, state.p_value != null && pValue(state.p_value)),
    h("td", { class: "number" }, count(state.shots))), !isCoupler && fittedState(state)];
}

/** The table of states, a page at a time. Without an id there is no history to draw. */
export function statesPanel(id) {
  const body = h("div");
  let detection, page = 0, drawing = 0;

  const turnTo = (number) => {
    page = number;
    draw().catch((error) => show(body, notice(error.message, "bad")));
  };
  const sorting = sorter(() => turnTo(0));
  const search = h("input", { type: "search", size: 14, input: () => turnTo(0) });
  const verdict = h("select", { change: () => turnTo(0) },
    options([["", "all"], ...Object.keys(VERDICTS).map((name) => [name, name])]));
  const filters = h("div", { class: "controls", hidden: true }, field("Find a label", search), field("Verdict", verdict));

  async function draw() {
    const thisDrawing = ++drawing;
    const quantity = detection.states.find((state) => state.estimate)?.estimate.quantity ?? "estimate";
    const threshold = thresholdOf(detection.options);
    sorting.keys = {
      State: (state) => state.label,
      Verdict: (state) => state.verdict,
      [`Threshold of ${threshold}`]: (state) => state.meets,
      Fidelity: (state) => state.fidelity?.value,
      [capital(quantity)]: (state) => state.estimate?.value,
      Robustness: (state) => state.robustness,
      Misfit: (state) => state.misfit,
      "p-value": (state) => state.p_value,
      Shots: (state) => state.shots,
    };
    const wanted = search.value.toLowerCase();
    const matching = sorting.sorted(inOrder(detection).filter((state) =>
      state.label.toLowerCase().includes(wanted) && ["", state.verdict].includes(verdict.value)));
    const pages = Math.ceil(matching.length / PAGE);
    page = Math.max(Math.min(page, pages - 1), 0);
    const visible = matching.slice(page * PAGE, (page + 1) * PAGE);
    const query = visible.map((state) => `state=${state.index}`).join("&");
    const history = id && query ? (await get(`/detections/${id}/history?${query}`)).states : {};
    if (thisDrawing !== drawing) return;

    const headings = ["State", "Verdict", threshold !== null && `Threshold of ${threshold}`, id && "Interval over the rounds",
      `#${capital(quantity)}`, !id && analysisHeadings(quantity), "#p-value", "#Shots"].flat().filter(Boolean);
    filters.hidden = detection.states.length <= FEW;
    show(body,
      h("small", null, detection.guaranteed
        ? `${id ? "All intervals" : "Each column's intervals"} hold together with ${certainty(intervalDoubt(detection.options))} confidence.`
        : "These intervals carry no guarantee."),
      visible.length ? table(headings, visible.map((state) => row(state, detection, history[state.index], quantity)), detection.states.length > 1 && sorting)
        : h("p", { class: "empty" }, "No state matches."),
      h("div", { class: "pager" },
        id && h("small", null, HOW_TO_READ[quantity] ?? (quantity !== "estimate" && "Entangled once the band is above the solid line.")),
        pages > 1 && [
          h("span", { class: "soft nowrap" }, `${count(page * PAGE + 1)} to ${count(page * PAGE + visible.length)} of ${count(matching.length)}`),
          h("button", { disabled: page === 0, click: () => turnTo(page - 1) }, "Previous"),
          h("button", { disabled: page === pages - 1, click: () => turnTo(page + 1) }, "Next")]));
  }

  return {
    node: h("div", null, h("div", { class: "heading" }, h("h2", null, "States"), filters), body),
    update(latest) {
      detection = latest;
      return draw();
    },
  };
}
