import { answerBlock } from "./answer.js";
import { get } from "./api.js";
import { field, form, h, notice, panel, show, sorter, table } from "./dom.js";
import { deviceMap } from "./map.js";
import { decimalFrom } from "./parsing.js";
import { badge, capital, certainty, count, couplerLink, decimal, interval, nameOf, setup, when } from "./words.js";

const SYMBOLS = { better: "▲", worse: "▼", unresolved: "·" };
const MOST_ROWS = 500;

const signed = (number) => (number > 0 ? "+" : "") + decimal(number);
const figure = (found, form = decimal) =>
  h("td", { class: "number" }, form(found.value), h("small", null, `${form(found.lower)} to ${form(found.upper)}`));

const run = (title, detection) => h("div", { class: "figure" }, h("span", { class: "soft" }, title),
  h("a", { class: "label", href: `#/detections/${detection.id}` }, nameOf(detection)),
  h("small", null, when(detection.created_at)), h("small", null, setup(detection)));

export function comparisonView(first, second) {
  document.title = "Comparison · Bellwether";
  const [summary, map, list, failure] = [h("div"), h("div"), h("div"), h("div")];
  const delta = h("input", { value: "0.05", size: 6, inputmode: "decimal" });
  const sorting = sorter(drawTable);
  let comparison, device, asked;

  const isCoupler = (state) => device?.couplers.length && state.physical_qubits?.length === 2;

  function drawTable() {
    const quantity = comparison.quantity;
    sorting.keys = {
      State: (state) => state.label,
      Change: (state) => ["worse", "better", "unresolved"].indexOf(state.change),
      [`First ${quantity}`]: (state) => state.first.value,
      [`Second ${quantity}`]: (state) => state.second.value,
      Difference: (state) => state.difference.value,
    };
    sorting.column ??= "Change";
    const rows = sorting.sorted(comparison.states).slice(0, MOST_ROWS).map((state) => h("tr", null,
      h("td", { class: "label" },
        isCoupler(state) ? h("a", { href: couplerLink(device.name, state.physical_qubits) }, state.label) : state.label),
      h("td", null, badge(state.change, SYMBOLS[state.change], state.change)),
      figure(state.first), figure(state.second), figure(state.difference, signed)));
    show(list, panel("States",
      h("small", null, `All these intervals hold together with ${certainty(comparison.delta)} confidence.`),
      table(["State", "Change", `#First ${quantity}`, `#Second ${quantity}`, "#Difference"], rows, sorting),
      comparison.states.length > MOST_ROWS && h("small", null, `The first ${MOST_ROWS} in this order are shown.`)));
  }

  async function load() {
    comparison = await get(`/detections/${first}/comparison/${second}?delta=${decimalFrom(delta.value.trim() || "0.05")}`);
    device = await get(`/backends/${encodeURIComponent(comparison.second.backend)}`).catch(() => null);
    const { tally, states, quantity } = comparison;
    show(summary,
      answerBlock({
        outcome: tally.worse ? "missed" : tally.better ? "proved" : "open",
        figure: tally.worse || tally.better ? `${count(tally.worse)} worse, ${count(tally.better)} better` : "no change is proved",
        claim: `The ${quantity} is proved worse for ${count(tally.worse)} and better for ${count(tally.better)} of ${count(states.length)}, `
          + `with ${certainty(comparison.delta)} confidence for all together.`,
        details: [],
      }),
      comparison.notes.map((note) => notice(note)),
      h("div", { class: "figures" }, run("First", comparison.first), run("Second", comparison.second)));
    const mark = (change) => ({ kind: change, text: change !== "unresolved" && SYMBOLS[change] });
    const marks = states.map((state) => ({
      ...mark(state.change), qubits: state.physical_qubits,
      title: `${state.label}: ${state.change}, by ${interval(state.difference)}`,
    }));
    show(map, states.every(isCoupler) && panel(`${capital(quantity)} on ${device.name}`,
      deviceMap(device, marks, Object.keys(SYMBOLS).map((change) => [mark(change), change]))));
    drawTable();
  }

  const node = h("div", null,
    h("section", { class: "panel" },
      h("h1", { class: "quiet" }, "What changed?"), summary,
      form(failure, load, h("div", { class: "controls steering" }, field("Chance of a false alarm", delta), h("button", { class: "primary" }, "Compare again"),
        h("button", { type: "button", click: () => (location.hash = `#/compare/${second}/${first}`) }, "Swap"))),
      failure),
    map, list);
  // A comparison replays both runs, so it is not polled.
  return { node, refresh: () => (asked ??= load().catch((error) => show(failure, notice(error.message, "bad")))) };
}
