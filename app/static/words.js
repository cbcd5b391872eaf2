import { inOurWords } from "./api.js";
import { h } from "./dom.js";

export const VERDICTS = {
  entangled: ["●", "Its negativity is above zero."],
  separable: ["✕", "Negativity below the tolerance, of this pair alone."],
  undetected: ["○", "No chosen witness is violated beyond the tolerance. It may still be entangled."],
  undecided: ["?", "No claim: the counts do not settle it."],
};
export const SEPARABLE = "Separable means a negativity below the tolerance, and is of that pair alone: "
  + "its qubits may be entangled with others.";
export const STATUSES = { queued: "…", running: "▸", waiting: "‖", completed: "✓", failed: "!", cancelled: "–" };

export const isOpen = ({ status }) => ["queued", "running", "waiting"].includes(status);
export const count = (number) => number.toLocaleString("en-US");
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const decimal = (number) => number.toFixed(4).replace("-", "−");
export const interval = ({ lower, upper }) => `${decimal(lower)} to ${decimal(upper)}`;
export const pValue = (p) => (p < 0.001 ? p.toExponential(0) : p.toPrecision(2));
export const capital = (word) => word[0].toUpperCase() + word.slice(1);
export const certainty = (doubt) =>
  (doubt < 1e-6 ? `1 − ${Number(doubt.toPrecision(3))}` : `${Number(Math.max(100 - 100 * doubt, 0).toPrecision(10))}%`);
export const intervalDoubt = ({ delta, sides = 1 }) => (2 * delta) / sides;
const SCALES = { fidelity: [0, 1], negativity: [0, 0.5], violation: [0, 0.5], S: [-1, 1] };
export const isObservable = (quantity) => !(quantity in SCALES);
/** An observable's axis spans these values. */
export const scaleOf = (quantity, values) => SCALES[quantity] ?? [Math.min(...values, 0), Math.max(...values, 1e-9)];
export const thresholdOf = (options) => options.min_fidelity ?? options.min_negativity ?? null;
export const nameOf = ({ name, id }) => name ?? `Detection ${id.slice(0, 8)}`;
export const setup = ({ policy, backend }) => `policy ${policy}, backend ${backend}`;
export const couplerLink = (backend, [a, b]) => `#/couplers/${encodeURIComponent(backend)}/${a}/${b}`;
export const hasMap = (backend) => !["aer", "exact", "external"].includes(backend);
export const deviceLink = (backend) => `#/devices/${encodeURIComponent(backend)}`;
export const when = (time) =>
  new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

export const badge = (kind, symbol, text) =>
  h("span", { class: `badge ${kind}` }, h("span", { class: "symbol", "aria-hidden": "true" }, symbol), text);

export const verdictBadge = (verdict) => badge(verdict, VERDICTS[verdict][0], verdict);

export const statusBadge = ({ status, cancel_requested }) =>
  badge(status, STATUSES[status], cancel_requested ? "cancelling" : status);

const OUTCOMES = { proved: "●", missed: "◐", open: "○" };
export const outcomeBadge = ({ outcome, figure }) => badge(`${outcome} wrapping`, OUTCOMES[outcome], figure);

export const ANSWERS = { met: "✓", "not met": "✕", "within tolerance": "≈", open: "?" };
/** On the threshold. An estimate above it never stands beside a plain no. */
export function answerOf({ meets, estimate }, options) {
  if (meets !== false) return meets ? "met" : "open";
  return estimate?.value > thresholdOf(options) ? "within tolerance" : "not met";
}
/** 0 where the threshold is proved missed, 1 for any other failure, and 2 for a pass. */
export const standing = ({ verdict, meets }) => (meets === false ? 0 : meets && verdict === "entangled" ? 2 : 1);
export const answerBadge = (word, prefix = "") =>
  badge(word === "within tolerance" ? "open" : word.replace(" ", "-"), ANSWERS[word], prefix + word);

export const valueOf = ({ value, at_least: atLeast }) => (value === null ? "undetermined" : (atLeast ? "≥ " : "") + decimal(value));

/** Rounded down, as in the notes. */
export function survives(state, claim) {
  const { axis_error: degrees, preparation_error: flips } = state.survives?.[claim] ?? {};
  const parts = [degrees != null && `axes off by ${Math.floor(degrees * 10) / 10}°`,
    flips != null && `${Math.floor(flips * 1000) / 10}% preparation error`].filter(Boolean);
  return parts.length > 0 && h("small", null, `Survives ${parts.join(", or ")}.`);
}

export function whyWaiting({ status, waiting }) {
  if (status === "queued") return "Waiting for a free worker.";
  return waiting && `Waiting since ${when(waiting.since)}: ${waiting.detail}.`;
}

export function meaning({ verdict, decided_by: decision, kind, separable_limit: limit, size, withheld, cut }, guaranteed) {
  if (withheld && !decision) return `No claim: ${inOurWords(withheld)}.`;
  if (decision?.test === "promise") return "Rests on your promise that exactly one is entangled.";
  if (decision && !guaranteed) return "No guarantee: see the note above.";
  if (decision && limit != null) {
    const most = Number(limit.toPrecision(3));
    if (verdict === "entangled" && kind === "edge") return `Above ${most}: entangled across every cut between these two qubits.`;
    if (verdict === "entangled" && cut) return `Above ${most}: entangled between positions ${cut.join(" ")} and the rest.`;
    if (verdict === "entangled" && size > 2) return `Above ${most}: all ${size} qubits are genuinely entangled.`;
    return verdict === "entangled" ? `Above ${most}, the most that a separable state has.`
      : `Not above ${most}, within the tolerance. It may still be entangled.`;
  }
  return decision?.witness ? `Certified by witness ${decision.witness}.` : VERDICTS[verdict][1];
}

export function bellTest({ bell }) {
  if (!bell) return null;
  const correlations = Object.entries(bell.correlations).map(([name, value]) => h("small", { class: "nowrap" }, `${name}: ${decimal(value)}`));
  return h("details", { class: "bell" },
    h("summary", null, `${bell.inequality} ${bell.violated ? "violated" : "not shown violated"}, p = ${pValue(bell.p_value)}`),
    h("small", null, `${decimal(bell.value)} (${interval(bell)}); local models reach ${bell.limit}.`), correlations);
}
