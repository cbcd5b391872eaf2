// From a task's files and options to a detection or an analysis.
import { keepAnalysis } from "./analyses.js";
import { call, inOurWords, post } from "./api.js";
import { qubitsIn } from "./parsing.js";
import { count } from "./words.js";

const QUESTION = ["target", "observable", "cut", "herald", "any_phase", "parameters", "sweep"];
const READING = ["qubits", "count_column", "scale", "bases", "encoding"];
const FOR_ANALYSES = ["name", "delta", "tolerance", "axis_error", "preparation_error", "mitigation", "readout_errors", "readout_bias", "calibration"];

const only = (given, isKept) => Object.fromEntries(Object.entries(given).filter(([name]) => isKept(name)));
const shortened = (name) => [...name].slice(0, 200).join("");

export async function start(request) {
  const cost = await post("/detections/estimate", request);
  const time = cost.max_qpu_seconds ? ` and ${count(Math.ceil(cost.max_qpu_seconds))} seconds of QPU time` : "";
  const warning = `This may take up to ${count(cost.max_shots)} shots in ${count(cost.max_jobs)} jobs${time} on ${request.backend}. Start it?`
    + cost.notes.map((note) => `\n\n${inOurWords(note)}`).join("");
  if (cost.is_billed && !confirm(warning)) return;
  location.hash = `#/detections/${(await post("/detections", request)).id}`;
}

export function readingQuery({ qubits = "", bases = [], ...given }) {
  const query = new URLSearchParams({ all_pairs: /^all/i.test(qubits), ...only(given, (name) => READING.includes(name)) });
  for (const qubit of qubitsIn(qubits)) query.append("qubits", qubit);
  for (const basis of bases) query.append("bases", basis);
  query.set("question", JSON.stringify(only(given, (name) => QUESTION.includes(name))));
  return query;
}

export const forAnalysis = (name, given) => (request) =>
  ({ name: shortened(name), ...request, ...only(given, (option) => FOR_ANALYSES.includes(option)) });

export async function analyze(read, notes) {
  const request = { ...read, notes: [...new Set([...read.notes ?? [], ...notes])] };
  location.hash = `#/analyses/${await keepAnalysis(request, await post("/analyses", request))}`;
}

/** Whichever task it was brought to, a file gets what its content calls for. */
export async function startFile(file, given) {
  const address = `/readings?${readingQuery(given)}&name=${encodeURIComponent(file.name)}`;
  const { route, request, notes } = await (await call("POST", address, { body: file })).json();
  if (route === "/analyses") return analyze(forAnalysis(file.name, given)(request), notes);
  if (notes.length && !confirm(`${notes.map(inOurWords).join("\n")}\n\nGo on?`)) return;
  return start({ name: shortened(file.name), ...request, ...only(given, (name) => ![...QUESTION, ...READING].includes(name)) });
}
