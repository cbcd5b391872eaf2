import { call, get, post } from "./api.js";
import { action, field, h, options, show } from "./dom.js";
import { statesPanel } from "./states.js";
import { count } from "./words.js";

const POLICIES = ["betting", "complete", "lil_hdoc", "successive_elimination", "tomography"];
const GHZ = "OPENQASM 3; qubit[3] q; h q[0]; cx q[0], q[1]; cx q[1], q[2];";
const BELL = "OPENQASM 3; qubit[2] q; h q[0]; cx q[0], q[1];";

const EXAMPLES = {
  "Werner states on both sides of the boundary": () => ({
    name: "Werner states",
    states: [0.9, 0.6, 0.42, 0.28, 0.1].map((w) => ({ label: `w = ${w}`, kind: "depolarized_bell", bell: "psi-", w })),
  }),
  "A Bell pair beside two qubits of a GHZ state": () => ({
    name: "Bell and GHZ",
    states: [
      { label: "Bell pair", kind: "circuit", qasm: BELL },
      { label: "GHZ, qubits 0 and 1", kind: "circuit", qasm: GHZ, qubits: [0, 1] },
    ],
  }),
  "Every coupler of a device": async (chosen) => {
    const backend = chosen || "fake_guadalupe";
    const { couplers } = await get(`/backends/${encodeURIComponent(backend)}`);
    if (!couplers.length) throw new Error(`${backend} has no couplers. Choose a device, such as fake_brisbane.`);
    return { name: `Scan of ${backend}`, backend, states: couplers.map((qubits) => ({ kind: "coupler", qubits })) };
  },
};

export function startForm() {
  const example = h("select", null, options(Object.keys(EXAMPLES).map((name) => [name, name])));
  const file = h("input", { type: "file" });
  const pair = h("input", { placeholder: "0 1, or all", size: 9 });
  const names = h("datalist", { id: "backends" });
  const loadNames = async () => {
    if (names.children.length) return;
    const { backends } = await get("/backends");
    show(names, options(backends.map(({ name, description }) => [name.replace("*", ""), description])));
  };
  const backend = h("input", { placeholder: "default", size: 14, list: "backends", focus: loadNames });
  const policy = h("select", null, options([["", "default"], ...POLICIES.map((name) => [name, name])]));
  const delta = h("input", { placeholder: "0.05", size: 6, inputmode: "decimal" });
  const seconds = h("input", { type: "number", min: 1, placeholder: "no limit", style: "width: 7em" });
  const outcome = h("div");
  const choices = {
    count_column: h("input", { placeholder: "name or number", size: 13 }),
    scale: h("input", { placeholder: "1", size: 6, inputmode: "decimal" }),
    bases: h("input", { placeholder: "XX YY ZZ", size: 11 }),
  };
  const target = h("input", { placeholder: "nearest Bell", size: 11 });
  const forCounts = h("details", null, h("summary", null, "For recorded counts"),
    h("div", { class: "controls" }, field("Count column", choices.count_column), field("Scale", choices.scale),
      field("Bases", choices.bases), field("Target", target)));

  const confidence = () => {
    if (!delta.value.trim()) return {};
    const value = Number(delta.value.replace(",", "."));
    if (Number.isNaN(value)) throw new Error("Delta must be a number, such as 0.05.");
    return { delta: value };
  };

  async function start(given) {
    const request = { ...given, ...confidence() };
    if (backend.value.trim()) request.backend = backend.value.trim();
    if (policy.value) request.policy = policy.value;
    if (seconds.value) request.max_qpu_seconds = seconds.valueAsNumber;
    const cost = await post("/detections/estimate", request);
    const question = `This may take up to ${count(cost.max_shots)} shots and `
      + `${count(Math.ceil(cost.max_qpu_seconds))} seconds of QPU time on ${request.backend}. Start it?`
      + cost.notes.map((note) => `\n\n${note}`).join("");
    if (cost.max_qpu_seconds && !confirm(question)) return;
    location.hash = `#/detections/${(await post("/detections", request)).id}`;
  }

  function askForChoice(error) {
    const wanted = error.fields?.map((name) => choices[name]).find(Boolean);
    if (wanted) {
      forCounts.open = true;
      wanted.focus();
    }
    throw error;
  }

  async function upload() {
    const [chosen] = file.files;
    if (!chosen) throw new Error("Choose a file first.");
    const query = new URLSearchParams({ name: chosen.name, all_pairs: /^\s*all/i.test(pair.value) });
    for (const qubit of pair.value.match(/\d+/g) ?? []) query.append("qubits", qubit);
    if (choices.count_column.value.trim()) query.set("count_column", choices.count_column.value.trim());
    if (choices.scale.value.trim()) query.set("scale", choices.scale.value.trim().replace(",", "."));
    for (const basis of choices.bases.value.match(/\w+/g) ?? []) query.append("bases", basis);
    const reading = await (await call("POST", `/readings?${query}`, { body: chosen }).catch(askForChoice)).json();
    if (reading.route === "/detections") {
      if (reading.notes.length && !confirm(`${reading.notes.join("\n")}\n\nGo on?`)) return;
      return start(reading.request);
    }
    const request = { ...reading.request, ...confidence() };
    if (target.value.trim()) request.target = target.value.trim();
    const analysis = await post("/analyses", request);
    const states = statesPanel();
    show(outcome, [...reading.notes, ...analysis.notes].map((note) => h("p", { class: "notice" }, note)), states.node);
    await states.update({ states: analysis.states, options: analysis, guaranteed: true });
  }

  const startExample = async () => start(await EXAMPLES[example.value](backend.value.trim()));
  return h("section", { class: "panel" },
    h("h1", null, "Which qubit pairs are really entangled?"),
    h("div", { class: "ways" },
      h("div", null,
        h("div", { class: "controls" }, field("Try an example", example),
          h("button", { class: "primary", click: action(outcome, startExample) }, "Start example")),
        h("div", { class: "controls" }, field("Backend", backend), names, field("Policy", policy), field("Delta", delta),
          field("QPU seconds", seconds))),
      h("div", null,
        h("div", { class: "controls" }, field("Or bring a file", file), field("Pair", pair),
          h("button", { click: action(outcome, upload) }, "Upload")),
        forCounts,
        h("p", { class: "soft" }, "An OpenQASM circuit, a density matrix, a request in JSON or YAML, "
          + "a CSV of states, or recorded counts as your lab saved them."))),
    outcome);
}
