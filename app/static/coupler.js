import { get } from "./api.js";
import { h, show, svg, table } from "./dom.js";
import { capital, certainty, count, decimal, interval, meaning, nameOf, setup, verdictBadge, when } from "./words.js";

const [HEIGHT, LEFT, TOP, BOTTOM] = [220, 48, 12, 186];
const MOST_DATES = 5;

const seriesOf = ({ state, detection }) => `${detection.mitigation === "none" ? "" : "mitigated "}${state.estimate.quantity}`;

/** Scans stand at even steps, since a device is often scanned twice in a minute and then not for a week. */
function historyChart(quantity, scans, width) {
  const ends = scans.flatMap(({ state: { estimate } }) => [estimate.lower, estimate.value, estimate.upper]);
  const step = [0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5].find((step) => 5 * step >= Math.max(...ends) - Math.min(...ends));
  const first = Math.floor(Math.min(...ends) / step);
  const last = Math.max(Math.ceil(Math.max(...ends) / step), first + 1);
  const y = (value) => BOTTOM - ((BOTTOM - TOP) * (value / step - first)) / (last - first);
  const x = (place) => LEFT + ((width - LEFT) * (place + 0.5)) / scans.length;
  const levels = Array.from({ length: last - first + 1 }, (_, index) => Number(((first + index) * step).toFixed(3)));
  const every = Math.ceil(scans.length / Math.min(MOST_DATES, Math.floor(width / 160)));

  return [h("h2", null, `${capital(quantity)} over the scans`),
    svg("svg", { class: "history", viewBox: `0 0 ${width} ${HEIGHT}`, role: "img",
      "aria-label": `The ${quantity} in each scan. The table below lists them.` },
    levels.map((level) => svg("g", null, svg("line", { class: "grid", x1: LEFT, x2: width, y1: y(level), y2: y(level) }),
      svg("text", { x: LEFT - 8, y: y(level) + 4, "text-anchor": "end" }, `${level}`))),
    svg("polyline", { class: "trend", points: scans.map(({ state }, place) => `${x(place)},${y(state.estimate.value)}`).join(" ") }),
    scans.map(({ detection, state: { estimate, verdict } }, place) => svg("g", { class: verdict },
      svg("title", null, `${when(detection.created_at)}: ${verdict}, ${interval(estimate)}`),
      svg("line", { class: "bar", x1: x(place), x2: x(place), y1: y(estimate.lower), y2: y(estimate.upper) }),
      svg("circle", { cx: x(place), cy: y(estimate.value), r: 4 }),
      place % every === Math.floor((every - 1) / 2)
        && svg("text", { x: x(place), y: HEIGHT - 10, "text-anchor": "middle" }, when(detection.created_at)))))];
}

function row({ detection, state }, earlier) {
  const { estimate } = state;
  return h("tr", null,
    h("td", { class: "label" }, h("a", { href: `#/detections/${detection.id}` }, nameOf(detection)),
      h("small", null, `${when(detection.created_at)} · ${setup(detection)}`)),
    h("td", null, verdictBadge(state.verdict), h("small", null, meaning(state, estimate.confidence !== null))),
    h("td", { class: "number" }, `${seriesOf({ detection, state })} ${decimal(estimate.value)}`, h("small", null, interval(estimate))),
    h("td", { class: "number" }, estimate.confidence === null ? "none" : certainty(1 - estimate.confidence)),
    h("td", { class: "number" }, count(state.shots)),
    h("td", null, earlier && h("a", { href: `#/compare/${earlier.detection.id}/${detection.id}` }, "with the scan before")));
}

export function couplerView(backend, a, b) {
  const title = `Coupler ${a}-${b} of ${decodeURIComponent(backend)}`;
  document.title = `${title} · Bellwether`;
  const body = h("div");
  let shown;

  async function refresh() {
    const { scans } = await get(`/backends/${backend}/couplers/${a}/${b}`);
    const now = body.clientWidth + JSON.stringify(scans);
    if (now === shown) return;
    shown = now;
    const alike = Map.groupBy(scans, seriesOf);
    const before = (scan) => {
      const series = alike.get(seriesOf(scan));
      return series[series.indexOf(scan) - 1];
    };
    show(body, scans.length
      ? [...[...alike].flatMap(([quantity, series]) => historyChart(quantity, series, Math.max(body.clientWidth, 280))),
        table(["Scan", "Verdict", "#Estimate", "#Interval's confidence", "#Shots", "Compare"],
          scans.toReversed().map((scan) => row(scan, before(scan))))]
      : h("p", { class: "empty" }, "No scan has measured this coupler."));
  }

  return { node: h("section", { class: "panel" }, h("h1", { class: "label" }, title), body), refresh };
}
