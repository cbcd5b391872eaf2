import { keptAnalyses } from "./analyses.js";
import { action, h, panel, show, table } from "./dom.js";
import { detectionList, figureCell } from "./list.js";
import { start } from "./starting.js";
import { TASKS } from "./tasks.js";
import { when } from "./words.js";

const DEMO = {
  name: "Werner states",
  states: [0.9, 0.6, 0.42, 0.28, 0.1].map((w) => ({ label: `w = ${w}`, kind: "depolarized_bell", bell: "psi-", w })),
};

function tasks() {
  const outcome = h("div");
  return h("section", { class: "opening" },
    h("h1", null, "Which states are really entangled, and how good are they?"),
    h("div", { class: "cards" }, ["circuit", "counts", "device", "bench"].map((name) =>
      h("a", { class: "card", href: `#/new/${name}` }, h("strong", null, TASKS[name][0]), h("small", null, TASKS[name][1])))),
    h("p", { class: "soft" }, "New here? ", h("button", { class: "link", click: action(outcome, () => start(DEMO)) }, "Run a demo"),
      " of five noisy Bell pairs. Given a result? ", h("a", { href: "#/new/verify" }, "Verify its export"), "."),
    outcome);
}

const analysisRow = ({ id, name, answer, time }) => h("tr", null,
  h("td", { class: "label" }, h("a", { href: `#/analyses/${id}` }, name)), figureCell(answer), h("td", { class: "soft nowrap" }, when(time)));

export function homeView(readOnly) {
  document.title = "Bellwether";
  const analyses = h("div");
  const showAnalyses = async (words = "") => {
    const found = (await keptAnalyses()).filter(({ name }) => words.toLowerCase().split(/\s+/).every((word) => name.toLowerCase().includes(word)));
    show(analyses, found.length > 0 && panel("Analyses in this browser",
      table(["Counts", "Answer", "Analysed"], found.map(analysisRow))));
  };
  const list = detectionList(showAnalyses);
  showAnalyses();
  return { node: h("div", null, !readOnly && tasks(), list.node, analyses), refresh: list.refresh };
}
