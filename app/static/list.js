import { get } from "./api.js";
import { field, h, options, show, table } from "./dom.js";
import { startForm } from "./start.js";
import { answerBadge, count, deviceLink, hasMap, nameOf, SEPARABLE, setup, statusBadge, tally, when, whyWaiting } from "./words.js";

const STATUSES = ["queued", "running", "waiting", "completed", "failed", "cancelled"];

const row = (detection) =>
  h("tr", null,
    h("td", { class: "label" },
      h("a", { href: `#/detections/${detection.id}` }, nameOf(detection)),
      h("small", null, setup(detection))),
    h("td", null, statusBadge(detection), h("small", null, whyWaiting(detection) || detection.error)),
    h("td", null, h("div", { class: "badges" }, detection.missed > 0 && answerBadge("not met", `${count(detection.missed)} `), tally(detection))),
    h("td", { class: "number" }, count(detection.shots)),
    h("td", { class: "soft nowrap" }, when(detection.created_at)));

export function listView(readOnly) {
  document.title = "Bellwether";
  const [body, devices] = [h("div"), h("div", { class: "badges" })];
  const cursors = [""];
  let shown;

  const turn = (change) => () => {
    change();
    refresh().catch(() => {}); // the next poll reports any trouble
  };
  const status = h("select", { change: turn(() => cursors.splice(1)) },
    options([["", "all"], ...STATUSES.map((name) => [name, name])]));

  const address = () =>
    `/detections?limit=25&cursor=${cursors.at(-1)}${status.value && `&status=${status.value}`}`;

  async function refresh() {
    const asked = address();
    const page = await get(asked);
    const now = asked + JSON.stringify(page);
    if (asked !== address() || now === shown) return;
    shown = now;
    const empty = status.value ? `No detection is ${status.value}.`
      : `No detections yet.${readOnly ? "" : " Start an example above; it takes a few seconds."}`;
    const names = [...new Set(page.detections.map(({ backend }) => backend).filter(hasMap))].sort();
    show(devices, names.length > 0 && [h("span", { class: "soft" }, "Devices:"), names.map((name) => h("a", { href: deviceLink(name) }, name))]);
    show(body,
      page.detections.length
        ? table(["Detection", "Status", "Verdicts", "#Shots", "Started"], page.detections.map(row))
        : h("p", { class: "empty" }, empty),
      h("div", { class: "pager" },
        page.detections.some(({ tally }) => tally.separable) && h("small", null, SEPARABLE),
        cursors.length > 1 && h("button", { click: turn(() => cursors.pop()) }, "Newer"),
        page.next_cursor && h("button", { click: turn(() => cursors.push(page.next_cursor)) }, "Older")));
  }

  const list = h("section", { class: "panel" },
    h("div", { class: "heading" }, h("h2", null, "Detections"), devices, field("Status", status)), body);
  return { node: h("div", null, !readOnly && startForm(), list), refresh };
}
