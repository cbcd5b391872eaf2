import { get } from "./api.js";
import { field, h, options, show } from "./dom.js";
import { angleFrom, assignments, couplers, decimalFrom, positions, ratePairs, valuesFrom, wholeFrom } from "./parsing.js";

const text = (label, placeholder, help, read = String) => ({ label, placeholder, help, read });
const number = (label, placeholder, help) => ({ ...text(label, placeholder, help, decimalFrom), inputmode: "decimal" });
const choice = (label, help, entries, read = String) => ({ label, help, entries, read });
const isTrue = (value) => value === "true";

/** By the names that the API gives them. */
const OPTIONS = {
  name: text("Name", "", "To find this run again."),
  backend: { ...text("Backend", "aer", "aer is an ideal simulator, fake_… a noisy one, and ibm_… is hardware."), isBackend: true },
  qubits: text("Qubits", "0 1, 0..4, or all pairs", "Which qubits to judge, where there are more than two."),
  target: text("Target", "psi-, ghz, w, …", "The state that it should be, for the fidelity."),
  min_fidelity: number("Min fidelity", "such as 0.9", "A threshold to prove each fidelity above."),
  min_negativity: number("Min negativity", "such as 0.2", "A threshold for the negativity, which is 0.5 for a Bell state."),
  precision: number("Precision", "such as 0.02", "Go on until the error bar is this small. Empty stops at the verdict."),
  observable: text("Observable", "chsh, mermin, XX+ZZ<=1", "A Bell inequality, or your own witness with its limit."),
  cut: text("Cut", "0 1", "Ask only about these qubits against the others.", positions),
  herald: text("Herald", "1=0 2=1", "Keep only the shots in which these qubits read these bits.", assignments(angleFrom)),
  parameters: text("Parameters", "theta=0.3", "Values for the circuit's inputs.", assignments(angleFrom)),
  sweep: text("Sweep", "theta=0:pi:20", "The first value, the last, and how many.", assignments(valuesFrom)),
  sizes: text("Sizes", "3..8", "Numbers of qubits. Empty tries up to the whole device.", positions),
  any_phase: choice("GHZ phase", "Whether the phase between all zeros and all ones is learnt first.",
    [["", "default"], ["true", "learn it"], ["false", "as given"]], isTrue),
  delta: number("Delta", "0.05", "The chance of any wrong verdict. 0.05 is 95% confidence."),
  tolerance: number("Tolerance", "0.01", "A difference too small to care about."),
  axis_error: number("Axis error", "0", "Degrees on the Bloch sphere that any axis may be off."),
  mitigation: choice("Mitigation", "Calibrate the readout, and judge the state before it.", [["", "default"], ["none", "none"], ["readout", "readout"]]),
  preparation_error: number("Preparation error", "0", "Where readout is corrected: the thermal population, such as 0.02."),
  policy: choice("Policy", "What is measured. The default suits the question.", [["", "default"],
    ...["betting", "complete", "fidelity", "observable", "lil_hdoc", "successive_elimination", "tomography"].map((name) => [name, name])]),
  counting: choice("Counting", "For a fixed time, or up to a fixed number of events.", [["timed", "for a time"], ["fixed", "to a number"]]),
  max_shots: text("Shot budget", "", "The most shots that it may take.", wholeFrom),
  max_qpu_seconds: number("QPU seconds", "", "The most time that IBM may bill."),
  setting_cost: number("Setting cost", "", "How many shots one change of the setting is worth to you."),
  coupling_map: text("Coupling map", "0-1 1-2", "The couplers of a runner's device.", couplers),
  self_test: choice("Self-test", "Known-answer circuits, for a plug-in or a runner.", [["", "on"], ["false", "off"]], isTrue),
  count_column: text("Count column", "name or number", "Where several columns could hold the counts."),
  scale: number("Scale", "1", "Turns means or rates back into counts."),
  bases: text("Bases", "XX YY ZZ", "Of a Qiskit result whose circuits do not name them.", (words) => words.match(/\w+/g) ?? []),
  encoding: text("Encoding", "cp1251", "Of text that is not Unicode."),
  readout_errors: text("Readout errors", "0.005 0.05 0.01 0.04", "To correct for: each qubit's chances of misreading 0 and 1.", ratePairs),
  readout_bias: number("Readout bias", "0.05", "The most that those two differ, where they are unknown."),
};

function inputFor({ placeholder, inputmode, entries, isBackend }) {
  if (entries) return h("select", null, options(entries));
  const names = document.querySelector("#backends");
  const focus = async () => {
    if (names.children.length) return;
    const { backends } = await get("/backends").catch(() => ({ backends: [] }));
    show(names, options(backends.map(({ name, description }) => [name.replace("*", ""), description])));
  };
  return h("input", { placeholder, inputmode, autocapitalize: "off", spellcheck: "false", ...(isBackend && { list: "backends", focus }) });
}

/**
 * The fields of a task: the `common` ones, and the others folded away. Both are names with spaces between.
 * `changes` has what differs from the usual field, and `extras` are further nodes for the fold.
 */
export function optionFields(common, others, { changes = {}, extras = [] } = {}) {
  const [first, rest] = [common, others].map((names) => names.split(" ").filter(Boolean).map((name) => {
    const option = { ...OPTIONS[name], ...changes[name] };
    const input = inputFor(option);
    return { ...option, name, input, node: field(option.label, input, option.help) };
  }));
  const every = [...first, ...rest];
  const fold = h("details", null, h("summary", null, "More options"), h("div", { class: "fields" }, rest.map(({ node }) => node), extras));
  const reveal = ({ input }) => {
    fold.open ||= fold.contains(input);
    input.focus();
  };
  const valueOf = (option) => {
    try {
      return option.read(option.input.value.trim());
    } catch (error) {
      reveal(option);
      throw new Error(`${option.label}: ${error.message}`);
    }
  };
  return {
    node: h("div", null, h("div", { class: "fields" }, first.map(({ node }) => node)), fold),
    /** Those that are filled in. */
    read: () => Object.fromEntries(every.filter(({ input }) => input.value.trim()).map((option) => [option.name, valueOf(option)])),
    /** The others are emptied, but for the backend. */
    fill(values) {
      for (const { name, input, isBackend } of every) if (!isBackend) input.value = values[name] ?? "";
      fold.open = rest.some(({ name }) => name in values);
    },
    /** Takes the user to the field that an error is about. Returns whether there is one. */
    pointTo({ fields = [] }) {
      const wanted = every.find(({ name }) => fields.includes(name));
      if (wanted) reveal(wanted);
      return Boolean(wanted);
    },
  };
}
