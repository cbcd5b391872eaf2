import { call, download, get, inOurWords, mapQuery, post } from "./api.js";
import { action, field, h, notice, numberIn, options, show } from "./dom.js";
import { encoded, importDialog } from "./import.js";
import { qubitsIn, questionFields } from "./question.js";
import { statesPanel } from "./states.js";
import { typedTables } from "./typed.js";
import { count } from "./words.js";

const POLICIES = ["betting", "complete", "fidelity", "graph", "lil_hdoc", "observable", "successive_elimination", "tomography"];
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
  "A CHSH test of a noisy Bell pair": () => ({
    name: "CHSH", observable: "chsh", states: [{ label: "noisy singlet", kind: "depolarized_bell", bell: "psi-", w: 0.9 }],
  }),
  "A circuit, swept over its angle": () => ({
    name: "Sweep", precision: 0.05, sweep: { theta: Array.from({ length: 13 }, (_, step) => (step * Math.PI) / 12) },
    states: [{ kind: "circuit", qasm: "OPENQASM 3; input float theta; qubit[2] q; ry(theta) q[0]; cx q[0], q[1];" }],
  }),
  "A source on your own bench, turned by hand": () => ({
    name: "Bench", backend: "external", counting: "timed", states: [{ label: "source", kind: "external" }],
  }),
  "Every coupler of a device": (...device) => survey("scan", ...device),
  "The largest GHZ state of a device": (...device) => survey("ghz", ...device),
  "One graph state on a whole device": (...device) => survey("graph", ...device),
  "The self-test of a plug-in or a runner": (backend, couplers) => survey("self_test", backend || "runner", couplers),
};

function survey(kind, backend, couplers, mitigation) {
  const query = new URLSearchParams(mapQuery(couplers));
  if (mitigation) query.set("mitigation", mitigation);
  return get(`/backends/${encodeURIComponent(backend || "fake_guadalupe")}/surveys/${kind}?${query}`);
}

export function startForm() {
  const example = h("select", null, options(Object.keys(EXAMPLES).map((name) => [name, name])));
  const file = h("input", { type: "file", multiple: true });
  const circuits = h("input", { type: "file", multiple: true });
  const pair = h("input", { placeholder: "0 1, 0..4, all pairs", size: 14 });
  const names = h("datalist", { id: "backends" });
  const loadNames = async () => {
    if (names.children.length) return;
    const { backends } = await get("/backends");
    show(names, options(backends.map(({ name, description }) => [name.replace("*", ""), description])));
  };
  const backend = h("input", { placeholder: "default", size: 12, list: "backends", focus: loadNames });
  const policy = h("select", null, options([["", "default"], ...POLICIES.map((name) => [name, name])]));
  const counting = h("select", null, options([["", "default"], ["fixed", "fixed"], ["timed", "timed"]]));
  const mitigation = h("select", null, options([["", "default"], ["none", "none"], ["readout", "readout"]]));
  const decimalInput = (placeholder) => h("input", { placeholder, size: 6, inputmode: "decimal" });
  const numbers = {
    delta: ["Delta", decimalInput("0.05")],
    min_fidelity: ["Min fidelity", decimalInput("no threshold")],
    min_negativity: ["Min negativity", decimalInput("no threshold")],
    precision: ["Precision", decimalInput("any")],
    tolerance: ["Tolerance", decimalInput("default")],
    axis_error: ["Axis error", decimalInput("degrees")],
    preparation_error: ["Preparation error", decimalInput("0")],
    setting_cost: ["Setting cost", decimalInput("default")],
    max_qpu_seconds: ["QPU seconds", decimalInput("default")],
  };
  const question = questionFields();
  const couplingMap = h("input", { placeholder: "a runner's: 0-1 1-2", size: 14 });
  const couplers = () => [...couplingMap.value.matchAll(/(\d+)\D+(\d+)/g)].map(([, a, b]) => [Number(a), Number(b)]);
  const selfTest = h("select", null, options([["", "on"], ["off", "off"]]));
  const outcome = h("div");
  const choices = {
    count_column: h("input", { placeholder: "name or number", size: 13 }),
    scale: h("input", { placeholder: "1", size: 6, inputmode: "decimal" }),
    bases: h("input", { placeholder: "XX YY ZZ", size: 11 }),
    encoding: h("input", { placeholder: "Unicode", size: 8 }),
  };
  const readoutErrors = h("input", { placeholder: "0.005 0.05 0.01 0.04", size: 18 });
  const calibration = h("input", { type: "file" });
  const readoutBias = decimalInput("0.05");
  const forCounts = h("details", null, h("summary", null, "How to read it"),
    h("div", { class: "controls" }, field("Count column", choices.count_column), field("Scale", choices.scale),
      field("Bases", choices.bases), field("Encoding", choices.encoding),
      field("Circuits", circuits), field("Readout errors", readoutErrors), field("Readout bias", readoutBias),
      field("GHZ calibration", calibration)));

  /** Each qubit's two rates follow each other. */
  function readoutOptions() {
    const rates = readoutErrors.value.split(/[\s,;[\]]+/).filter(Boolean).map((value) => numberIn({ value, placeholder: "" }, "A readout error"));
    const pairs = rates.flatMap((_, place) => (place % 2 ? [] : [rates.slice(place, place + 2)]));
    return { ...(pairs.length && { readout_errors: pairs }), ...(readoutBias.value.trim() && { readout_bias: numberIn(readoutBias, "Readout bias") }) };
  }

  /** The request, with those of these fields that are filled in. */
  const withOptions = (request, names) => Object.assign({ ...request },
    ...names.filter((name) => numbers[name][1].value.trim())
      .map((name) => ({ [name]: numberIn(numbers[name][1], numbers[name][0]) })));

  async function start(given) {
    const request = withOptions(given, Object.keys(numbers));
    if (backend.value.trim()) request.backend = backend.value.trim();
    if (policy.value) request.policy = policy.value;
    if (counting.value) request.counting = counting.value;
    if (mitigation.value) request.mitigation = mitigation.value;
    if (couplers().length) request.coupling_map = couplers();
    if (selfTest.value) request.self_test = false;
    const cost = await post("/detections/estimate", request);
    const time = cost.max_qpu_seconds ? ` and ${count(Math.ceil(cost.max_qpu_seconds))} seconds of QPU time` : "";
    const warning = `This may take up to ${count(cost.max_shots)} shots in ${count(cost.max_jobs)} jobs${time} on ${request.backend}. Start it?`
      + cost.notes.map((note) => `\n\n${note}`).join("");
    if (cost.is_billed && !confirm(warning)) return;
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

  function chosenFile() {
    if (!file.files.length) throw new Error("Choose a file first.");
    return file.files[0];
  }

  async function verify() {
    const found = await (await call("POST", "/verifications", { body: chosenFile() })).json();
    show(outcome, found.verified
      ? notice(`Verified: every claim follows from the ${count(found.shots)} shots in this export.`, "good")
      : [notice("Not verified: the export differs from what its counts give.", "bad"),
        found.discrepancies.map(({ field, message }) => notice(`${field}: ${message}`))]);
  }

  async function calibrationOptions() {
    const chosen = mitigation.value && { mitigation: mitigation.value };
    if (!calibration.files.length) return chosen;
    try {
      return { ...chosen, calibration: JSON.parse(await calibration.files[0].text()) };
    } catch {
      throw new Error('The calibration must be JSON, as {"zeros": counts, "ones": counts}.');
    }
  }

  async function analyze(given, notes) {
    const request = { ...given, ...await calibrationOptions() };
    const analysis = await post("/analyses", request);
    const states = statesPanel();
    const failure = h("div");
    const saving = (text, format, ending) => h("button", {
      click: action(failure, () => download(analysis.name + ending, "POST", `/analyses?format=${format}`, JSON.stringify(request))),
    }, text);
    show(outcome,
      h("div", { class: "heading result" }, h("h2", { class: "label" }, analysis.name),
        h("div", { class: "controls" }, saving("Report", "report", ".html"), saving("Table (CSV)", "states", "-states.csv"))),
      failure, [...notes, ...analysis.notes.map(inOurWords)].map((note) => notice(note)), states.node);
    await states.update({ states: analysis.states, options: analysis, guaranteed: true });
  }

  function readingQuery() {
    const query = new URLSearchParams({ all_pairs: /^\s*all/i.test(pair.value) });
    for (const qubit of qubitsIn(pair.value)) query.append("qubits", qubit);
    for (const name of ["count_column", "encoding"]) query.set(name, choices[name].value.trim());
    if (choices.scale.value.trim()) query.set("scale", choices.scale.value.trim().replace(",", "."));
    for (const basis of choices.bases.value.match(/\w+/g) ?? []) query.append("bases", basis);
    query.set("question", JSON.stringify(question.read()));
    return query;
  }

  const forAnalysis = (name) => (request) => ({
    name: [...name].slice(0, 200).join(""), ...withOptions(request, ["delta", "tolerance", "axis_error", "preparation_error"]), ...readoutOptions(),
  });

  async function openImport() {
    const { name } = chosenFile();
    const [files, given] = await Promise.all([file, circuits].map((input) => Promise.all([...input.files].map(encoded))));
    const done = (request, notes) => action(outcome, () => analyze(request, notes.map(inOurWords)))({ currentTarget: file });
    return importDialog({ files, circuits: given, query: readingQuery(), complete: forAnalysis(name), done });
  }

  async function analyzeTyped(typed, layout) {
    const preview = await post(`/previews?${readingQuery()}`, { files: [await encoded(typed)], layout });
    if (preview.error) throw new Error(inOurWords(preview.error));
    return analyze(forAnalysis(typed.name)(preview.request), []);
  }

  async function upload() {
    const chosen = chosenFile();
    if (file.files.length > 1 || circuits.files.length) return openImport();
    let reading;
    try {
      reading = await (await call("POST", `/readings?${readingQuery()}&name=${encodeURIComponent(chosen.name)}`, { body: chosen })).json();
    } catch (error) {
      return error.layout && !error.fields.some((name) => choices[name]) ? openImport() : askForChoice(error);
    }
    const request = { name: [...chosen.name].slice(0, 200).join(""), ...reading.request };
    const notes = reading.notes.map(inOurWords);
    if (reading.route === "/analyses") return analyze(forAnalysis(chosen.name)(request), notes);
    if (!notes.length || confirm(`${notes.join("\n")}\n\nGo on?`)) await start(request);
  }

  const startExample = async () =>
    start({ ...await EXAMPLES[example.value](backend.value.trim(), couplers(), mitigation.value), ...question.read() });
  return h("section", { class: "panel" },
    h("h1", null, "Which states are really entangled, and how good are they?"),
    h("div", { class: "ways" },
      h("div", null,
        h("div", { class: "controls" }, field("Try an example", example),
          h("button", { class: "primary", click: action(outcome, startExample) }, "Start example"))),
      h("div", null,
        h("div", { class: "controls" }, field("Or bring a file", file), field("Qubits", pair),
          h("button", { class: "primary", click: action(outcome, upload) }, "Upload"),
          h("button", { click: action(outcome, openImport) }, "Preview counts")),
        h("p", { class: "soft" }, "An OpenQASM circuit, a density matrix, a request, a CSV of states, or recorded counts "
          + "as your lab saved them. For a JSON export: ",
        h("button", { class: "link", click: action(outcome, verify) }, "Verify its claims")),
        forCounts, h("details", null, h("summary", null, "Or type your counts"), typedTables(outcome, analyzeTyped)))),
    h("fieldset", null, h("legend", null, "Options, for examples and files alike"),
      h("div", { class: "controls" }, field("Backend", backend), names, field("Policy", policy), question.nodes, field("Counting", counting),
        field("Mitigation", mitigation), field("Coupling map", couplingMap), field("Self-test", selfTest),
        Object.values(numbers).map(([name, input]) => field(name, input)))),
    outcome);
}
