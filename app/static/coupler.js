import { answerBlock } from "./answer.js";
import { get } from "./api.js";
import { h, show, table } from "./dom.js";
import { trendChart } from "./trend.js";
import { certainty, count, decimal, deviceLink, interval, meaning, nameOf, setup, verdictBadge, when } from "./words.js";

const seriesOf = ({ state, detection }) => `${detection.mitigation === "none" ? "" : "mitigated "}${state.estimate.quantity}`;

const pointOf = ({ detection, state: { estimate, verdict } }) =>
  ({ ...estimate, kind: verdict, time: detection.created_at, words: `${verdict}, ${interval(estimate)}` });

const answerOf = ({ detection, state }) => ({
  outcome: !detection.guaranteed ? "open" : { entangled: state.meets === false ? "missed" : "proved", undecided: "open" }[state.verdict] ?? "missed",
  figure: `${state.verdict}, ${seriesOf({ detection, state })} ${decimal(state.estimate.value)}`,
  claim: `That is from its last scan, of ${when(detection.created_at)}, with the interval ${interval(state.estimate)}.`,
  details: [state.meets === false && "It did not meet that scan's threshold.", !detection.guaranteed && "That scan carries no guarantee."].filter(Boolean),
});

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
      ? [answerBlock(answerOf(scans.at(-1))), ...[...alike].flatMap(([quantity, series]) => trendChart(quantity, series.map(pointOf), Math.max(body.clientWidth, 280))),
        table(["Scan", "Verdict", "#Estimate", "#Interval's confidence", "#Shots", "Compare"],
          scans.toReversed().map((scan) => row(scan, before(scan))))]
      : h("p", { class: "empty" }, "No scan has measured this coupler."));
  }

  return { node: h("section", { class: "panel" }, h("div", { class: "heading" }, h("h1", { class: "label quiet" }, title),
    h("a", { href: deviceLink(decodeURIComponent(backend)) }, "The device's page")), body), refresh };
}
