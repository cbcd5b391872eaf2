import { svg, text } from "./dom.js";
import { decimal, isObservable, scaleOf, thresholdOf } from "./words.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [330, 80, 28, 296, 6, 64];

// Verdicts are decided close to zero, which a square root magnifies.
const squareRoot = (value) => Math.sign(value) * Math.sqrt(Math.abs(value));

/** One state's interval after each of its rounds. A point is [round, shots, value, lower, upper]. */
export function intervalChart({ estimate, verdict, separable_limit: limit }, points, options) {
  const [tolerance, threshold] = [options.verdict_tolerance ?? options.tolerance, options.threshold];
  const span = scaleOf(estimate.quantity, [limit, ...points.flatMap((point) => point.slice(3))]);
  const [least, most, certify, dashed, root] = isObservable(estimate.quantity) ? [...span, limit, limit, (value) => value] : {
    S: [-1, 1, threshold, threshold - tolerance, squareRoot],
    fidelity: [0, 1, limit, limit, (value) => value],
  }[estimate.quantity] ?? [0, 0.5, 0, tolerance, squareRoot];
  const clear = thresholdOf(options) ?? dashed;
  const [first, last] = [points[0][0] - 1, points.at(-1)[0]];
  const x = (round) => LEFT + ((RIGHT - LEFT) * (round - first)) / (last - first);
  const y = (value) => BOTTOM - ((BOTTOM - TOP) * (root(Math.min(value, most)) - root(least))) / (root(most) - root(least));

  const edge = (column, start) => [[first, start], ...points.map((point) => [point[0], point[column]])];
  const path = (pairs) => pairs.map(([round, value]) => `${x(round).toFixed(1)},${y(value).toFixed(1)}`).join(" ");
  const level = (value, kind) => svg("line", { class: kind, x1: LEFT, x2: RIGHT, y1: y(value), y2: y(value) });

  const description = `After round ${last}, between ${decimal(estimate.lower)} and ${decimal(estimate.upper)}`;
  return svg("svg", { class: `chart ${verdict}`, viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": description },
    svg("polygon", { class: "band", points: path([...edge(4, most), ...edge(3, least).reverse()]) }),
    level(certify, "threshold"),
    level(clear, "threshold dashed"),
    svg("polyline", { class: "value", points: path(edge(2).slice(1)) }),
    svg("circle", { cx: x(last), cy: y(points.at(-1)[2]), r: 2.5 }),
    text(LEFT - 5, y(most), "end", Number(most.toPrecision(3))),
    certify !== most && text(LEFT - 5, y(certify), "end", Number(certify.toPrecision(2))),
    clear !== certify && text(RIGHT + 6, y(clear), "start", Number(clear.toPrecision(3))),
    text(LEFT, HEIGHT - 6, "start", `round ${first}`),
    text(RIGHT, HEIGHT - 6, "end", last));
}
