import { answerBlock, warnings } from "./answer.js";
import { get, mapQuery } from "./api.js";
import { h, notice, panel, show, table } from "./dom.js";
import { scanMap } from "./map.js";
import { trendChart } from "./trend.js";
import { answerBadge, count, couplerLink, decimal, interval, nameOf, when } from "./words.js";

const QUIET_MS = 10_000; // the answer reads many runs, and a scan is no matter of seconds

const empty = (text) => h("p", { class: "empty" }, text);
const runLink = (run, text = nameOf(run)) => h("a", { class: "label", href: `#/detections/${run.id}` }, text);

const records = (found) => (found.length ? [
  h("div", { class: "figures" }, found.map(({ name, qubits, detection }) => h("div", { class: "figure" },
    h("span", { class: "soft" }, `Largest ${name}`), h("strong", null, `${qubits} qubits`),
    h("small", null, runLink(detection, when(detection.created_at)))))),
  h("small", null, "Each record has the confidence of its own run, and the best of many runs has less."),
] : h("p", { class: "soft" }, "It has no records yet. ", h("a", { href: "#/new/device" }, "Look for its largest GHZ or graph state"), "."));

async function lastMap(backend, scan) {
  const device = await get(`/backends/${backend}${mapQuery(scan.options.coupling_map)}`);
  return device.coordinates.length > 0 && scanMap(device, scan.states, scan.options);
}

async function whatGotWorse(backend, earlier, last) {
  if (!earlier) return empty("No earlier scan asked the same question.");
  const { states, quantity, first } = await get(`/detections/${earlier}/comparison/${last.id}`);
  const worse = states.filter(({ change }) => change === "worse").sort((a, b) => a.difference.value - b.difference.value);
  return [
    h("small", null, h("a", { href: `#/compare/${earlier}/${last.id}` }, `Compared with the scan of ${when(first.created_at)}`)),
    worse.length ? table(["Coupler", `#Earlier ${quantity}`, `#Last ${quantity}`, "#Difference"], worse.map((state) => h("tr", null,
      h("td", { class: "label" }, h("a", { href: couplerLink(backend, state.physical_qubits) }, state.label)),
      [state.first, state.second, state.difference].map((one) => h("td", { class: "number" }, decimal(one.value), h("small", null, interval(one)))))))
      : empty("No coupler is proved worse."),
  ];
}

function trends(scans, width) {
  const seriesOf = ({ quantity, detection }) => `${detection.mitigation === "none" ? "" : "mitigated "}${quantity}`;
  const pointOf = ({ detection, median, least }) => ({
    time: detection.created_at, value: median, lower: least, upper: median, kind: "entangled",
    words: `median ${decimal(median)}, least ${decimal(least)}`,
  });
  const figure = (value) => h("td", { class: "number" }, value !== null && decimal(value));
  return [
    ...[...Map.groupBy(scans.filter(({ median }) => median !== null), seriesOf)]
      .flatMap(([quantity, series]) => trendChart(quantity, series.map(pointOf), width)),
    h("small", null, "A point is the median of the couplers' estimates, and its bar reaches down to the least."),
    table(["Scan", "Threshold", "#Entangled", "#Median", "#Least"], scans.toReversed().map((scan) => h("tr", null,
      h("td", { class: "label" }, runLink(scan.detection), h("small", null, `${when(scan.detection.created_at)} · ${seriesOf(scan)}`)),
      h("td", null, scan.missed > 0 && answerBadge("not met", `${count(scan.missed)} `), scan.threshold !== null && h("small", null, `of ${scan.threshold}`)),
      h("td", { class: "number" }, `${count(scan.entangled)} of ${count(scan.couplers)}`), figure(scan.median), figure(scan.least)))),
  ];
}

export function deviceView(backend) {
  const name = decodeURIComponent(backend);
  document.title = `${name} · Bellwether`;
  const node = h("div");
  let shown, askedAt = -Infinity;

  async function refresh() {
    if (performance.now() < askedAt + QUIET_MS) return;
    const health = await get(`/backends/${backend}/health`);
    askedAt = performance.now();
    const now = node.clientWidth + JSON.stringify(health);
    if (now === shown) return;
    const last = health.scans.length > 0 && await get(`/detections/${health.scans.at(-1).detection.id}`);
    shown = now;
    const head = panel(null, h("h1", { class: "label quiet" }, `Device ${name}`, last && `, as scanned on ${when(last.created_at)}`),
      last && [answerBlock(last.answer), warnings(last)], records(health.records));
    if (!last) return show(node, head, panel(null, empty("No scan of it has completed.")));
    const orNotice = (work) => work.catch((error) => notice(error.message));
    const [map, worse] = await Promise.all([lastMap(backend, last), whatGotWorse(name, health.comparable, last)].map(orNotice));
    show(node, head, panel("What got worse", worse), panel(["Last scan: ", runLink(last, when(last.created_at))], map),
      panel(null, trends(health.scans, Math.max(node.clientWidth - 44, 280))));
  }

  return { node, refresh };
}
