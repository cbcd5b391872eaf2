import { call, get, inOurWords, mapQuery, post } from "./api.js";
import { action, field, form, h, notice, options, show } from "./dom.js";
import { encoded, importDialog } from "./import.js";
import { remembered } from "./memory.js";
import { optionFields } from "./options.js";
import { analyze, forAnalysis, readingQuery, start, startFile } from "./starting.js";
import { typedTables } from "./typed.js";
import { count } from "./words.js";

const BELL = "OPENQASM 3;\nqubit[2] q;\nh q[0];\ncx q[0], q[1];\n";
const CIRCUITS = {
  "A Bell pair": {},
  "A W state": { file: "w-state.qasm", target: "w" },
  "A CHSH test": { observable: "chsh" },
  "A sweep of an angle": { file: "ansatz.qasm", sweep: "theta=0:pi:13", precision: "0.05" },
  "Entanglement swapping": { file: "swapping.qasm", herald: "1=0 2=1" },
};
const ON_A_DEVICE = "name delta tolerance axis_error max_shots max_qpu_seconds coupling_map self_test";
const FOR_COUNTS = "observable delta tolerance axis_error readout_errors readout_bias preparation_error";
const SURVEYS = {
  scan: ["Every coupler", "A Bell pair on each coupler, drawn as a map.",
    "min_fidelity precision mitigation", `min_negativity policy preparation_error ${ON_A_DEVICE}`],
  ghz: ["The largest GHZ state", "How many qubits can be proved genuinely entangled.", "sizes mitigation", `preparation_error any_phase ${ON_A_DEVICE}`],
  graph: ["One graph state", "How many qubits one state connects, on the whole chip.", "", `precision ${ON_A_DEVICE}`],
  self_test: ["A self-test", "Whether a plug-in or a runner runs circuits as they are written.", "", "coupling_map"],
};

const primary = (text) => h("button", { class: "primary" }, text);
const buttons = (...some) => h("div", { class: "controls steering" }, some);
const example = async (name) => new File([await (await call("GET", `/static/examples/${name}`)).blob()], name);
const pointing = (fields, work) => () => work().catch((error) => {
  fields.pointTo(error);
  throw error;
});

function chosen(input) {
  if (!input.files.length) throw new Error("Choose a file first.");
  return input.files[0];
}

function circuitTask(outcome) {
  const source = remembered("circuit", h("textarea", { rows: 9, spellcheck: "false" }, BELL));
  const file = h("input", { type: "file", change: () => (source.disabled = file.files.length > 0) });
  const fields = optionFields("backend qubits target min_fidelity precision",
    `observable cut herald parameters sweep min_negativity any_phase policy mitigation preparation_error setting_cost encoding ${ON_A_DEVICE}`);
  let name = "circuit.qasm";
  source.addEventListener("input", () => (name = "circuit.qasm"));
  const examples = h("select", { change: action(outcome, async () => {
    const { file: wanted, ...values } = CIRCUITS[examples.value];
    Object.assign(source, { value: wanted ? await (await example(wanted)).text() : BELL, disabled: false });
    [file.value, name] = ["", wanted ?? "bell.qasm"];
    fields.fill(values);
  }) }, h("option", { selected: true, disabled: true }, "Choose one…"), options(Object.keys(CIRCUITS).map((text) => [text, text])));
  return form(outcome, pointing(fields, async () => startFile(file.files[0] ?? new File([source.value], name), fields.read())),
    h("div", { class: "halves" }, field("OpenQASM", source, "Version 2 or 3. Our own measurements replace its readout."),
      h("div", { class: "fields stacked" }, field("Or a file", file, "A circuit, a density matrix, a table of states, or a request."),
        field("Or an example", examples))),
    fields.node, buttons(primary("Start")));
}

function countsTask(outcome) {
  const [file, circuits] = [0, 1].map(() => h("input", { type: "file", multiple: true }));
  const calibration = h("input", { type: "file" });
  const fields = optionFields("target qubits", `name cut herald count_column scale bases encoding ${FOR_COUNTS}`, { extras: [
    field("Circuits", circuits, "Those that gave the counts, as OpenQASM."),
    field("GHZ calibration", calibration, 'JSON, as {"zeros": counts, "ones": counts}.')] });

  async function read() {
    if (!calibration.files.length) return fields.read();
    const given = await calibration.files[0].text().then(JSON.parse).catch(() => {
      throw new Error('The calibration must be JSON, as {"zeros": counts, "ones": counts}.');
    });
    return { ...fields.read(), calibration: given };
  }

  async function preview() {
    const [{ name }, given] = [chosen(file), await read()];
    const [files, sent] = await Promise.all([file, circuits].map((input) => Promise.all([...input.files].map(encoded))));
    const done = (request, notes) => action(outcome, () => analyze(request, notes))({ currentTarget: file });
    return importDialog({ files, circuits: sent, query: readingQuery(given), complete: forAnalysis(name, given), done });
  }

  async function upload() {
    if (file.files.length > 1 || circuits.files.length) return preview();
    return startFile(chosen(file), await read()).catch((error) => {
      if (fields.pointTo(error) || !error.layout) throw error;
      return preview();
    });
  }

  const tryExample = action(outcome, async () => startFile(await example("counts.csv"), fields.read()));
  return form(outcome, upload,
    field("File of counts", file, "As it was saved: text, a spreadsheet, MATLAB, JSON, or an IBM job's result."),
    h("p", { class: "soft" }, "No file? ", h("a", { href: "#/new/typed" }, "Type your counts"), ", or ",
      h("button", { type: "button", class: "link", click: tryExample }, "try an example"), "."),
    fields.node, buttons(primary("Analyze"), h("button", { type: "button", click: action(outcome, preview) }, "Preview counts")));
}

function typedTask(outcome) {
  const [tables, fields] = [typedTables(), optionFields("name target", FOR_COUNTS)];
  return form(outcome, pointing(fields, async () => {
    const [{ file, layout }, given] = [tables.read(), fields.read()];
    const preview = await post(`/previews?${readingQuery(given)}`, { files: [await encoded(file)], layout });
    if (preview.error) throw new Error(inOurWords(preview.error));
    return analyze(forAnalysis(file.name, given)(preview.request), []);
  }), tables.node, fields.node, buttons(primary("Analyze")));
}

function deviceTask(outcome) {
  const changes = { backend: { label: "Device", placeholder: "fake_guadalupe", help: "fake_… is a noisy simulation, and ibm_… is hardware." } };
  const fieldsOf = Object.fromEntries(Object.entries(SURVEYS).map(([kind, [, , common, others]]) =>
    [kind, optionFields(`backend ${common}`, others, { changes })]));
  const place = h("div", null, fieldsOf.scan.node);
  let kind = "scan";
  const choose = (next) => () => {
    const [from, to] = [kind, next].map((one) => fieldsOf[one].node.querySelector("input"));
    [to.value, kind] = [from.value, next];
    show(place, fieldsOf[kind].node);
  };

  async function survey() {
    const { backend = kind === "self_test" ? "runner" : "fake_guadalupe", sizes = [], ...given } = fieldsOf[kind].read();
    const query = new URLSearchParams(mapQuery(given.coupling_map));
    if (given.mitigation) query.set("mitigation", given.mitigation);
    for (const size of [sizes].flat()) query.append("size", size);
    return start({ ...await get(`/backends/${encodeURIComponent(backend)}/surveys/${kind}?${query}`), ...given });
  }

  return form(outcome, pointing({ pointTo: (error) => fieldsOf[kind].pointTo(error) }, survey),
    h("div", { class: "cards", role: "radiogroup", "aria-label": "What to measure" }, Object.entries(SURVEYS).map(([name, [title, help]]) =>
      h("label", { class: "card" }, h("strong", null, h("input", { type: "radio", name: "survey", checked: name === kind, change: choose(name) }), title),
        h("small", null, help)))),
    place, buttons(primary("Start")));
}

function benchTask(outcome) {
  const target = { help: "The state that you aim at. With it a round has 12 measurements, and without it 36." };
  const fields = optionFields("target counting min_fidelity precision", "observable min_negativity name delta tolerance axis_error setting_cost max_shots",
    { changes: { target } });
  const begin = async () => start({ name: "Bench", backend: "external", states: [{ label: "source", kind: "external" }], ...fields.read() });
  return form(outcome, pointing(fields, begin), fields.node, buttons(primary("Start")));
}

function verifyTask(outcome) {
  const file = h("input", { type: "file" });
  return form(outcome, async () => {
    const found = await (await call("POST", "/verifications", { body: chosen(file) })).json();
    show(outcome, found.verified
      ? notice(`Verified: every claim follows from the ${count(found.shots)} shots in this export.`, "good")
      : [notice("Not verified: the export differs from what its counts give.", "bad"),
        found.discrepancies.map(({ field: name, message }) => notice(`${name}: ${message}`))]);
  }, field("Export", file, "The JSON that a detection's page or the command line wrote."), buttons(primary("Verify")));
}

/** Each has its title, a line of help, and what makes its form. */
export const TASKS = {
  circuit: ["A circuit", "Run it on a simulator or a device until the verdict is safe.", circuitTask],
  counts: ["A file of counts", "Judge data that you already have: tomography, CHSH or a GHZ state.", countsTask],
  device: ["A device", "Check every coupler, or find its largest entangled state.", deviceTask],
  bench: ["A bench", "Be told the wave-plate angles, and type in what you count.", benchTask],
  typed: ["Counts from your notebook", "Type or paste raw coincidences, with nothing subtracted.", typedTask],
  verify: ["Verify an export", "Derive every claim again from its raw counts.", verifyTask],
};
const built = new Map(); // so that going back from a result finds the form as it was left

export function taskView(name, readOnly) {
  const [title, help, build] = TASKS[name];
  document.title = `${title} · Bellwether`;
  const outcome = h("div");
  if (!built.has(name)) built.set(name, h("div", null, build(outcome), outcome));
  const node = h("section", { class: "panel task" }, h("h1", null, title), h("p", { class: "soft" }, help),
    readOnly ? notice("This key can only read.") : built.get(name));
  return { node, refresh() {} };
}
