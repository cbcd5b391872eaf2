import { ANALYSIS_HEADINGS, analysisCells, fittedState } from "./analysis.js";
import { get } from "./api.js";
import { intervalChart } from "./chart.js";
import { field, h, options, show, table } from "./dom.js";
import { count, decimal, meaning, verdictBadge, VERDICTS } from "./words.js";

const PAGE = 20;
const QUANTITIES = {
  negativity: ["Negativity", "Entangled once the band leaves 0; separable once it is under the dashed tolerance."],
  violation: ["Violation", "Entangled once the band leaves 0; undetected once it is under the dashed tolerance."],
  S: ["S", "Entangled once the band is below the solid line; undetected once it is above the dashed one."],
};

function row(state, detection, points) {
  const { estimate, physical_qubits: qubits } = state;
  return [h("tr", null,
    h("td", { class: "label" }, state.label,
      qubits && state.kind !== "coupler" && h("small", null, `qubits ${qubits[0]} and ${qubits[1]}`),
      state.logical_qubits && h("small", null, `logical qubits ${state.logical_qubits.map((q) => q ?? "spare").join(" and ")}`),
      state.moved_by > 0 && h("small", null, `moved by ${state.moved_by.toPrecision(2)} to the nearest state`)),
    h("td", null, verdictBadge(state.verdict), h("small", null, meaning(state, detection.guaranteed))),
    detection.id && h("td", null, estimate && points?.length > 0 && intervalChart(state, points, detection.options)),
    h("td", { class: "number" }, estimate && [
      decimal(estimate.value),
      h("small", null, `${decimal(estimate.lower)} to ${decimal(estimate.upper)}`),
      estimate.witness && h("small", null, `witness ${estimate.witness}`),
      estimate.raw_value !== null && h("small", null, `raw ${decimal(estimate.raw_value)}`)]),
    !detection.id && analysisCells(state),
    h("td", { class: "number" }, count(state.shots))), fittedState(state)];
}

/** The table of states, a page at a time. Without an id there is no history to draw. */
export function statesPanel(id) {
  const body = h("div");
  let detection, page = 0, drawing = 0;

  const turnTo = (number) => {
    page = number;
    draw().catch((error) => show(body, h("p", { class: "notice bad" }, error.message)));
  };
  const search = h("input", { type: "search", size: 14, input: () => turnTo(0) });
  const verdict = h("select", { change: () => turnTo(0) },
    options([["", "all"], ...Object.keys(VERDICTS).map((name) => [name, name])]));
  const filters = h("div", { class: "controls", hidden: true }, field("Find a label", search), field("Verdict", verdict));

  async function draw() {
    const thisDrawing = ++drawing;
    const wanted = search.value.toLowerCase();
    const matching = detection.states.filter((state) =>
      state.label.toLowerCase().includes(wanted) && ["", state.verdict].includes(verdict.value));
    const pages = Math.ceil(matching.length / PAGE);
    page = Math.max(Math.min(page, pages - 1), 0);
    const visible = matching.slice(page * PAGE, (page + 1) * PAGE);
    const query = visible.map((state) => `state=${state.index}`).join("&");
    const history = id && query ? (await get(`/detections/${id}/history?${query}`)).states : {};
    if (thisDrawing !== drawing) return;

    const measured = detection.states.find((state) => state.estimate);
    const [quantity, howToRead] = QUANTITIES[measured?.estimate.quantity] ?? ["Estimate"];
    const headings = ["State", "Verdict", ...(id ? ["Interval over the rounds"] : []), `#${quantity}`,
      ...(id ? [] : ANALYSIS_HEADINGS), "#Shots"];
    filters.hidden = detection.states.length <= 8;
    show(body,
      visible.length ? table(headings, visible.map((state) => row(state, detection, history[state.index])))
        : h("p", { class: "empty" }, "No state matches."),
      h("div", { class: "pager" },
        id && howToRead && h("small", null, `${howToRead} The scale is a square root.`),
        pages > 1 && [
          h("span", { class: "soft nowrap" }, `${count(page * PAGE + 1)} to ${count(page * PAGE + visible.length)} of ${count(matching.length)}`),
          h("button", { disabled: page === 0, click: () => turnTo(page - 1) }, "Previous"),
          h("button", { disabled: page === pages - 1, click: () => turnTo(page + 1) }, "Next")]));
  }

  const node = h("div", null, h("div", { class: "heading" }, h("h2", null, "States"), filters), body);
  return {
    node,
    update(latest) {
      detection = latest;
      return draw();
    },
    find(label) {
      [search.value, verdict.value] = [label, ""];
      turnTo(0);
      node.scrollIntoView();
    },
  };
}
