import { get } from "./api.js";
import { field, h, options, show, table } from "./dom.js";
import { count, deviceLink, hasMap, nameOf, outcomeBadge, setup, statusBadge, STATUSES, when, whyWaiting } from "./words.js";

export const figureCell = (answer) => h("td", { title: answer?.claim }, answer && outcomeBadge(answer));

const row = (detection) =>
  h("tr", null,
    h("td", { class: "label" },
      h("a", { href: `#/detections/${detection.id}` }, nameOf(detection)),
      h("small", null, setup(detection))),
    figureCell(detection.answer),
    h("td", null, statusBadge(detection), h("small", null, whyWaiting(detection) || detection.error)),
    h("td", { class: "number" }, count(detection.shots)),
    h("td", { class: "soft nowrap" }, when(detection.created_at)));

/** `searched` is told the words that are typed. */
export function detectionList(searched) {
  const [body, devices] = [h("div"), h("div", { class: "badges" })];
  const cursors = [""];
  let shown;

  const turn = (change) => () => {
    change();
    refresh().catch(() => {}); // the next poll reports any trouble
  };
  const restart = turn(() => cursors.splice(1));
  const status = h("select", { change: restart }, options([["", "all"], ...Object.keys(STATUSES).map((name) => [name, name])]));
  const search = h("input", { type: "search", placeholder: "name, backend or id", maxlength: 200, input() {
    restart();
    searched(search.value);
  } });

  const address = () => `/detections?${new URLSearchParams({
    limit: 25, cursor: cursors.at(-1), search: search.value, ...(status.value && { status: status.value }),
  })}`;

  async function refresh() {
    const asked = address();
    const page = await get(asked);
    const now = asked + JSON.stringify(page);
    if (asked !== address() || now === shown) return;
    shown = now;
    const names = [...new Set(page.detections.map(({ backend }) => backend).filter(hasMap))].sort();
    show(devices, names.length > 0 && [h("span", { class: "soft" }, "Devices:"), names.map((name) => h("a", { href: deviceLink(name) }, name))]);
    show(body,
      page.detections.length
        ? table(["Detection", "Answer", "Status", "#Shots", "Started"], page.detections.map(row))
        : h("p", { class: "empty" }, status.value || search.value ? "No detection matches." : "No detections yet."),
      h("div", { class: "pager" },
        cursors.length > 1 && h("button", { click: turn(() => cursors.pop()) }, "Newer"),
        page.next_cursor && h("button", { click: turn(() => cursors.push(page.next_cursor)) }, "Older")));
  }

  const node = h("section", { class: "panel" },
    h("div", { class: "heading" }, h("div", null, h("h2", null, "Detections"), devices),
      h("div", { class: "controls" }, field("Search", search), field("Status", status))), body);
  return { node, refresh };
}
