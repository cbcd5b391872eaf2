import { call, download, get, inOurWords, mapQuery, post } from "./api.js";
import { benchPanel } from "./bench.js";
import { action, field, h, notice, numberIn, options, show } from "./dom.js";
import { graphMap, scanMap } from "./map.js";
import { isSizeSearch, largest, qubitsMap, sizeChart } from "./sizes.js";
import { statesPanel } from "./states.js";
import { sweepChart, sweptParameter } from "./sweep.js";
import {
  answerBadge, answerOf, ANSWERS, thresholdOf, certainty, count, deviceLink, hasMap, intervalDoubt, isOpen, nameOf, setup, statusBadge,
  STOPS, tally, when, whyWaiting,
} from "./words.js";

const NARROWING = ["betting", "complete", "fidelity", "graph", "observable"];

const figure = (title, value, ...below) =>
  h("div", { class: "figure" }, h("span", { class: "soft" }, title), h("strong", null, value), below);

const gauge = (title, used, budget) =>
  figure(title, count(used),
    h("progress", { value: used, max: budget, "aria-label": `${title} against the budget` }),
    h("small", null, `of a budget of ${count(budget)}`));

function figures(detection) {
  const { delta, tolerance, max_shots, max_rounds } = detection.options;
  const { execution } = detection;
  const billed = execution?.billed ?? (detection.qpu_seconds > 0 && { seconds: detection.qpu_seconds, resource_units: null });
  const pending = execution?.unbilled_jobs.length > 0 || execution?.session_id;
  const amount = (value) => (value === null || (pending && !value) ? "unknown" : count(value));
  return [
    figure("Confidence", detection.guaranteed ? certainty(delta) : "none",
      h("small", null, "that every verdict is right"),
      detection.guaranteed && h("small", null, `intervals: ${certainty(intervalDoubt(detection.options))}; tolerance ${tolerance}`)),
    gauge("Shots", detection.shots, max_shots),
    gauge("Rounds", detection.rounds, max_rounds),
    (billed || detection.executions !== detection.shots) && figure("Device executions", count(detection.executions)),
    detection.provider?.jobs > 0 && figure("Self-test", detection.provider.self_test ?? (detection.options.self_test ? "running" : "skipped"),
      h("small", null, `${count(detection.provider.circuits)} circuits sent, in ${count(detection.provider.jobs)} jobs`)),
    billed && figure(pending ? "QPU seconds billed so far" : "QPU seconds billed", amount(billed.seconds),
      detection.options.max_qpu_seconds && h("small", null, `of a budget of ${count(detection.options.max_qpu_seconds)}`),
      h("small", null, `resource units: ${amount(billed.resource_units)}`)),
  ];
}

function notices(detection) {
  const hasAdvice = detection.notes.some((note) => note.startsWith("To finish, resume"));
  const stopped = hasAdvice ? STOPS[detection.stop_reason]?.split(" Resume")[0] : STOPS[detection.stop_reason];
  const plain = [whyWaiting(detection), stopped, ...detection.notes.map(inOurWords)];
  return [
    detection.error && notice(detection.error, "bad"),
    plain.filter(Boolean).map((text) => notice(text)),
    isOpen(detection) && detection.backend.startsWith("runner:") && h("p", { class: "soft" },
      "To run its circuits, save ", h("a", { href: "/runner.py" }, "runner.py"), " beside your own code, and start ",
      h("code", null, `python runner.py serve ${detection.backend.slice(7)} MODULE:FUNCTION`), "."),
  ];
}

function thresholdTally({ options, states }) {
  if (thresholdOf(options) === null) return [];
  const counts = Map.groupBy(states, (state) => answerOf(state, options));
  return [h("span", { class: "soft" }, `Threshold of ${thresholdOf(options)}:`), Object.keys(ANSWERS).map((word) =>
    counts.has(word) && answerBadge(word, `${count(counts.get(word).length)} `))].flat();
}

/** Runs of the same policy, those on the same backend first. The earlier one becomes the first. */
async function comparer(detection) {
  const { detections } = await get("/detections?limit=200");
  const others = detections.filter(({ id, policy, rounds }) => id !== detection.id && policy === detection.policy && rounds)
    .sort((a, b) => (b.backend === detection.backend) - (a.backend === detection.backend));
  if (!others.length) return null;
  const change = ({ target }) => {
    const pair = [others[target.value], detection].sort((a, b) => Date.parse(a.created_at) - Date.parse(b.created_at));
    location.hash = `#/compare/${pair[0].id}/${pair[1].id}`;
  };
  return h("select", { change, "aria-label": "Compare with", class: "short" },
    h("option", { selected: true, disabled: true }, "Compare with…"),
    options(others.map((other, index) => [index, `${nameOf(other)}, ${when(other.created_at)}`])));
}

export function detectionView(id, readOnly) {
  const [title, summary, messages, failure, map] = [h("div"), h("div", { class: "figures" }), h("div"), h("div"), h("div")];
  const [steering, comparing] = [h("div", { class: "controls steering" }), h("span")];
  const states = statesPanel(id);
  const bench = benchPanel(id, readOnly, () => refresh());
  let etag, steeringFor, device;

  const steer = (verb, body) => action(failure, async () => {
    await post(`/detections/${id}/${verb}`, body?.());
    await refresh();
  });

  const remove = action(failure, async () => {
    if (!confirm("Delete this detection and all its counts? That cannot be undone.")) return;
    await call("DELETE", `/detections/${id}`);
    location.hash = "#/";
  });

  function resumeControls(detection) {
    const { options: given, stop_reason: reason } = detection;
    const canNarrow = NARROWING.includes(detection.policy);
    // On a real device, qubits that were out of service may have come back.
    const hopeless = reason === "inconclusive" && !detection.backend.startsWith("ibm_");
    if (reason === "stop_after" || hopeless || (reason === "decided" && !canNarrow)) return [];
    const advice = detection.notes.find((note) => note.startsWith("To finish, resume"));
    const advised = (name) => advice?.match(`${name} ([\\d,]*\\d)`)?.[1].replaceAll(",", "");
    const budget = (name) => h("input", { type: "number", min: given[name], value: advised(name) ?? given[name] * (reason === name ? 2 : 1) });
    const [shots, rounds] = [budget("max_shots"), budget("max_rounds")];
    const seconds = given.max_qpu_seconds && budget("max_qpu_seconds");
    const precision = h("input", { value: given.precision, placeholder: "such as 0.02", size: 10, inputmode: "decimal" });
    const body = () => ({
      max_shots: shots.valueAsNumber, max_rounds: rounds.valueAsNumber, max_qpu_seconds: seconds?.valueAsNumber,
      precision: numberIn(precision, "The precision"),
    });
    return [canNarrow && field("Precision", precision), field("Shot budget", shots), field("Round budget", rounds),
      seconds && field("QPU seconds", seconds),
      h("button", { class: reason !== "decided" && "primary", click: steer("resume", body) }, "Resume")];
  }

  function steeringControls(detection) {
    if (readOnly) return [];
    if (isOpen(detection)) return h("button", { click: steer("cancel") }, "Cancel");
    return [resumeControls(detection), h("button", { class: "danger", click: remove }, "Delete")];
  }

  async function onDevice({ backend, coupling_map: couplers }, draw) {
    device ??= await get(`/backends/${backend}${mapQuery(couplers)}`).catch((error) => ({ error }));
    return device.error ? notice(`There is no map: ${device.error.message}`) : device.coordinates.length > 0 && draw(device);
  }

  async function drawMap({ backend, states: all, options: given, connected }) {
    const panel = (heading, ...content) => show(map, h("section", { class: "panel" }, h("h2", null, heading), ...content));
    const qubitsOf = (state) => state?.physical_qubits && onDevice(given, (found) => qubitsMap(found, state));
    const parameter = sweptParameter(all);
    if (parameter) {
      panel(`Against ${parameter}`, sweepChart(all, parameter, Math.max(map.clientWidth - 44, 300)));
    } else if (isSizeSearch(all)) {
      const best = largest(all);
      panel(best ? `The largest certified GHZ state has ${best.size} qubits` : "No size is certified",
        sizeChart(all, Math.max(map.clientWidth - 44, 300)), await qubitsOf(best));
    } else if (connected) {
      panel(`The largest connected set has ${connected.length} qubits`, await onDevice(given, (found) => graphMap(found, { states: all, connected })));
    } else if (all.length === 1 && all[0].size > 2 && all[0].physical_qubits) {
      panel(`Its qubits on ${backend}`, await qubitsOf(all[0]));
    } else if (all.every((state) => state.kind === "coupler" && state.physical_qubits)) {
      panel(`Couplers of ${backend}`, await onDevice(given, (found) => scanMap(found, all, given)));
    }
  }

  async function refresh() {
    const response = await call("GET", `/detections/${id}`, { headers: etag ? { "If-None-Match": etag } : {} });
    if (response.status === 304) return;
    const detection = await response.json();
    document.title = `${nameOf(detection)} · Bellwether`;
    show(title, h("h1", { class: "label" }, nameOf(detection)),
      h("div", { class: "badges" }, statusBadge(detection), tally(detection), thresholdTally(detection)),
      h("small", { class: "label" }, `${setup(detection)} · ${when(detection.created_at)} · ${detection.id}`,
        hasMap(detection.backend) && [" · ", h("a", { href: deviceLink(detection.backend) }, "the device's page")]));
    show(summary, figures(detection));
    show(messages, notices(detection));
    // Rebuilt only when the choice of actions changes, so that typing is not interrupted.
    const phase = detection.ended_at ?? "open";
    if (phase !== steeringFor) {
      show(steering, steeringControls(detection));
      show(comparing, await comparer(detection));
    }
    steeringFor = phase;
    await Promise.all([states.update(detection), drawMap(detection), bench.update(detection)]);
    etag = response.headers.get("ETag");
  }

  const downloads = [
    ["Report", "report", ".html"],
    ["Table (CSV)", "export?format=states", "-states.csv"],
    ["Export JSON", "export?format=json", ".json"],
    ["Export CSV", "export?format=csv", ".csv"],
  ].map(([text, route, ending]) =>
    h("button", { click: action(failure, () => download(`bellwether-${id}${ending}`, "GET", `/detections/${id}/${route}`)) }, text));
  const node = h("div", null,
    h("section", { class: "panel" },
      h("div", { class: "heading" }, title, h("div", { class: "controls" }, comparing, downloads)),
      summary, messages, steering, failure),
    bench.node, map, h("section", { class: "panel" }, states.node));
  return { node, refresh };
}
