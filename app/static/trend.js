import { h, svg } from "./dom.js";
import { capital, when } from "./words.js";

const [HEIGHT, LEFT, TOP, BOTTOM] = [220, 48, 12, 186];
const MOST_DATES = 5;

/**
 * A scan is { time, value, lower, upper, kind, words }. They stand at even steps, since a device is
 * often scanned twice in a minute and then not for a week.
 */
export function trendChart(quantity, scans, width) {
  const ends = scans.flatMap(({ lower, value, upper }) => [lower, value, upper]);
  const span = Math.max(...ends) - Math.min(...ends);
  const step = [0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5].find((step) => 5 * step >= span) ?? Math.ceil(span / 5);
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
    svg("polyline", { class: "trend", points: scans.map(({ value }, place) => `${x(place)},${y(value)}`).join(" ") }),
    scans.map(({ time, value, lower, upper, kind, words }, place) => svg("g", { class: kind },
      svg("title", null, `${when(time)}: ${words}`),
      svg("line", { class: "bar", x1: x(place), x2: x(place), y1: y(lower), y2: y(upper) }),
      svg("circle", { cx: x(place), cy: y(value), r: 4 }),
      place % every === Math.floor((every - 1) / 2)
        && svg("text", { x: x(place), y: HEIGHT - 10, "text-anchor": "middle" }, when(time)))))];
}
