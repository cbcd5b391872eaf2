import { call, get, post } from "./api.js";
import { action, field, h, show } from "./dom.js";
import { deviceMap } from "./map.js";
import { statesPanel } from "./states.js";
import { count, isOpen, statusBadge, STOPS, tally, when, whyWaiting } from "./words.js";

const figure = (title, value, ...below) =>
  h("div", { class: "figure" }, h("span", { class: "soft" }, title), h("strong", null, value), below);

const gauge = (title, used, budget) =>
  figure(title, count(used),
    h("progress", { value: used, max: budget, "aria-label": `${title} against the budget` }),
    h("small", null, `of a budget of ${count(budget)}`));

function figures(detection) {
  const { delta, tolerance, max_shots, max_rounds } = detection.options;
  const confidence = delta < 1e-6 ? `1 − ${delta}` : `${Number((100 - 100 * delta).toPrecision(10))}%`;
  const { execution } = detection;
  const billed = execution?.billed ?? (detection.qpu_seconds > 0 && { seconds: detection.qpu_seconds, resource_units: null });
  const pending = execution?.unbilled_jobs.length > 0 || execution?.session_id;
  const amount = (value) => (value === null || (pending && !value) ? "unknown" : count(value));
  return [
    figure("Confidence", detection.guaranteed ? confidence : "none",
      h("small", null, "that every verdict is right"), h("small", null, `tolerance ${tolerance}`)),
    gauge("Shots", detection.shots, max_shots),
    gauge("Rounds", detection.rounds, max_rounds),
    (billed || detection.executions !== detection.shots) && figure("Device executions", count(detection.executions)),
    billed && figure(pending ? "QPU seconds billed so far" : "QPU seconds billed", amount(billed.seconds),
      detection.options.max_qpu_seconds && h("small", null, `of a budget of ${count(detection.options.max_qpu_seconds)}`),
      h("small", null, `resource units: ${amount(billed.resource_units)}`)),
  ];
}

function notices(detection) {
  const plain = [whyWaiting(detection), STOPS[detection.stop_reason], ...detection.notes];
  return [
    detection.error && h("p", { class: "notice bad" }, detection.error),
    plain.filter(Boolean).map((text) => h("p", { class: "notice" }, text)),
  ];
}

async function download(id, format) {
  const blob = await (await call("GET", `/detections/${id}/export?format=${format}`)).blob();
  const href = URL.createObjectURL(blob);
  h("a", { href, download: `bellwether-${id}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function detectionView(id, readOnly) {
  const [title, summary, messages, failure, map] = [h("div"), h("div", { class: "figures" }), h("div"), h("div"), h("div")];
  const steering = h("div", { class: "controls" });
  const states = statesPanel(id);
  let etag, steeringFor, device;

  const steer = (verb, body) => action(failure, async () => {
    await post(`/detections/${id}/${verb}`, body?.());
    await refresh();
  });

  function steeringControls(detection) {
    if (readOnly) return [];
    if (isOpen(detection)) return h("button", { click: steer("cancel") }, "Cancel");
    // On a real device, qubits that were out of service may have come back.
    const hopeless = detection.stop_reason === "inconclusive" && !detection.backend.startsWith("ibm_");
    if (!detection.tally.undecided || detection.stop_reason === "stop_after" || hopeless) return [];
    const budget = (name) => h("input", {
      type: "number", min: detection.options[name],
      value: detection.options[name] * (detection.stop_reason === name ? 2 : 1),
    });
    const [shots, rounds] = [budget("max_shots"), budget("max_rounds")];
    const seconds = detection.options.max_qpu_seconds && budget("max_qpu_seconds");
    const body = () => ({
      max_shots: shots.valueAsNumber, max_rounds: rounds.valueAsNumber, max_qpu_seconds: seconds?.valueAsNumber,
    });
    return [field("Shot budget", shots), field("Round budget", rounds), seconds && field("QPU seconds", seconds),
      h("button", { class: "primary", click: steer("resume", body) }, "Resume")];
  }

  async function drawMap(detection) {
    if (!detection.states.every((state) => state.kind === "coupler" && state.physical_qubits)) return;
    device ??= await get(`/backends/${detection.backend}`).catch((error) => ({ error }));
    show(map, h("section", { class: "panel" }, h("h2", null, `Couplers of ${detection.backend}`),
      device.error ? h("p", { class: "notice" }, `There is no map: ${device.error.message}`)
        : deviceMap(device, detection.states, states.find)));
  }

  async function refresh() {
    const response = await call("GET", `/detections/${id}`, { headers: etag ? { "If-None-Match": etag } : {} });
    if (response.status === 304) return;
    const detection = await response.json();
    const name = detection.name ?? `Detection ${id.slice(0, 8)}`;
    document.title = `${name} · Bellwether`;
    show(title, h("h1", { class: "label" }, name),
      h("div", { class: "badges" }, statusBadge(detection), tally(detection.tally)),
      h("small", null, `${detection.policy} on ${detection.backend} · ${when(detection.created_at)} · ${id}`));
    show(summary, figures(detection));
    show(messages, notices(detection));
    // Rebuilt only when the choice of actions changes, so that typing is not interrupted.
    const phase = detection.ended_at ?? "open";
    if (phase !== steeringFor) show(steering, steeringControls(detection));
    steeringFor = phase;
    await Promise.all([states.update(detection), drawMap(detection)]);
    etag = response.headers.get("ETag");
  }

  const exports = ["json", "csv"].map((format) =>
    h("button", { click: action(failure, () => download(id, format)) }, `Export ${format.toUpperCase()}`));
  const node = h("div", null,
    h("section", { class: "panel" },
      h("div", { class: "heading" }, title, h("div", { class: "controls" }, steering, exports)),
      failure, summary, messages),
    map, h("section", { class: "panel" }, states.node));
  return { node, refresh };
}
