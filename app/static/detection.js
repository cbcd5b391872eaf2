import { answerBlock, methodFold, methodNotes, warnings } from "./answer.js";
import { call, download, get, mapQuery, post } from "./api.js";
import { benchPanel } from "./bench.js";
import { action, field, form, h, notice, options, panel, show } from "./dom.js";
import { graphMap, scanMap } from "./map.js";
import { decimalFrom } from "./parsing.js";
import { isSizeSearch, largest, qubitsMap, sizeChart } from "./sizes.js";
import { statesPanel } from "./states.js";
import { sweepChart, sweptParameter } from "./sweep.js";
import { certainty, count, counted, deviceLink, hasMap, intervalDoubt, isOpen, nameOf, setup, statusBadge, when, whyWaiting } from "./words.js";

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
      h("small", null, `${counted(detection.provider.circuits, "circuit")} sent, in ${counted(detection.provider.jobs, "job")}`)),
    billed && figure(pending ? "QPU seconds billed so far" : "QPU seconds billed", amount(billed.seconds),
      detection.options.max_qpu_seconds && h("small", null, `of a budget of ${count(detection.options.max_qpu_seconds)}`),
      h("small", null, `resource units: ${amount(billed.resource_units)}`)),
  ];
}

function notices(detection) {
  const waiting = detection.waiting?.reason !== "lab" && whyWaiting(detection); // a bench has its own panel
  return [
    detection.error && notice(detection.error, "bad"),
    warnings(detection),
    waiting && notice(waiting),
    isOpen(detection) && detection.backend.startsWith("runner:") && h("p", { class: "soft" },
      "To run its circuits, save ", h("a", { href: "/runner.py" }, "runner.py"), " beside your own code, and start ",
      h("code", null, `python runner.py serve ${detection.backend.slice(7)} MODULE:FUNCTION`), "."),
  ];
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
  const [top, method, failure, map, resuming, steering, comparing] = Array.from({ length: 7 }, () => h("div"));
  const states = statesPanel(id);
  const bench = benchPanel(id, readOnly, () => refresh());
  let etag, steeringFor, device;

  const steer = (verb, body) => async () => {
    await post(`/detections/${id}/${verb}`, body?.());
    await refresh();
  };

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
    if (reason === "stop_after" || hopeless || (reason === "decided" && !canNarrow)) return null;
    const advice = detection.notes.find((note) => note.startsWith("To finish, resume"));
    const advised = (name) => advice?.match(`${name} ([\\d,]*\\d)`)?.[1].replaceAll(",", "");
    const budget = (name) => h("input", { type: "number", min: given[name], value: advised(name) ?? given[name] * (reason === name ? 2 : 1) });
    const [shots, rounds] = [budget("max_shots"), budget("max_rounds")];
    const seconds = given.max_qpu_seconds && budget("max_qpu_seconds");
    const precision = h("input", { value: given.precision, placeholder: "such as 0.02", size: 10, inputmode: "decimal" });
    const body = () => ({
      max_shots: shots.valueAsNumber, max_rounds: rounds.valueAsNumber, max_qpu_seconds: seconds?.valueAsNumber,
      precision: precision.value.trim() ? decimalFrom(precision.value.trim()) : undefined,
    });
    return h("details", { open: reason !== "decided" }, h("summary", null, reason === "decided" ? "Measure on, for a smaller error bar" : "Measure on"),
      form(failure, steer("resume", body), h("div", { class: "controls" },
        canNarrow && field("Precision", precision), field("Shot budget", shots), field("Round budget", rounds),
        seconds && field("QPU seconds", seconds), h("button", { class: "primary" }, "Resume"))));
  }

  async function onDevice({ backend, coupling_map: couplers }, draw) {
    device ??= await get(`/backends/${backend}${mapQuery(couplers)}`).catch((error) => ({ error }));
    return device.error ? notice(`There is no map: ${device.error.message}`) : device.coordinates.length > 0 && draw(device);
  }

  async function drawMap({ backend, states: all, options: given, connected }) {
    const drawn = (...parts) => show(map, panel(...parts));
    const qubitsOf = (state) => state?.physical_qubits && onDevice(given, (found) => qubitsMap(found, state));
    const parameter = sweptParameter(all);
    if (parameter) {
      drawn(`Against ${parameter}`, sweepChart(all, parameter, Math.max(map.clientWidth - 44, 300)));
    } else if (isSizeSearch(all)) {
      const best = largest(all);
      drawn("Fidelity against size", sizeChart(all, Math.max(map.clientWidth - 44, 300)), await qubitsOf(best));
    } else if (connected) {
      drawn(`The graph state on ${backend}`, await onDevice(given, (found) => graphMap(found, { states: all, connected })));
    } else if (all.length === 1 && all[0].size > 2 && all[0].physical_qubits) {
      drawn(`Its qubits on ${backend}`, await qubitsOf(all[0]));
    } else if (all.every((state) => state.kind === "coupler" && state.physical_qubits)) {
      drawn(`Couplers of ${backend}`, await onDevice(given, (found) => scanMap(found, all, given)));
    }
  }

  async function refresh() {
    const response = await call("GET", `/detections/${id}`, { headers: etag ? { "If-None-Match": etag } : {} });
    if (response.status === 304) return;
    const detection = await response.json();
    document.title = `${nameOf(detection)} · Bellwether`;
    show(top,
      h("div", { class: "heading" }, h("h1", { class: "label quiet" }, nameOf(detection)),
        h("div", { class: "badges soft" }, statusBadge(detection), h("span", null, `${counted(detection.shots, "shot")} on `,
          hasMap(detection.backend) ? h("a", { href: deviceLink(detection.backend) }, detection.backend) : detection.backend))),
      detection.shots > 0 && answerBlock(detection.answer), notices(detection));
    for (const control of [...downloads, comparing]) control.hidden = !detection.shots;
    show(method, h("div", { class: "figures" }, figures(detection)), methodNotes(detection),
      h("small", { class: "label" }, `${setup(detection)} · ${when(detection.created_at)} · ${detection.id}`));
    // Rebuilt only when the choice of actions changes, so that typing is not interrupted.
    const phase = detection.ended_at ?? "open";
    if (phase !== steeringFor) {
      show(resuming, !readOnly && !isOpen(detection) && resumeControls(detection));
      show(steering, !readOnly && h("button", { class: "danger", click: isOpen(detection) ? action(failure, steer("cancel")) : remove },
        isOpen(detection) ? "Cancel" : "Delete"));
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
      top, resuming, h("div", { class: "controls steering" }, downloads, comparing, steering), failure),
    bench.node, map, h("section", { class: "panel" }, states.node), methodFold(method));
  return { node, refresh };
}
