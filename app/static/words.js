import { h } from "./dom.js";

export const VERDICTS = {
  entangled: ["●", "Its negativity is above zero."],
  separable: ["✕", "Its negativity is below the tolerance."],
  undetected: ["○", "No chosen witness is violated. It may still be entangled."],
  undecided: ["?", "No claim: the counts do not settle it."],
};
const STATUSES = { queued: "…", running: "▸", waiting: "‖", completed: "✓", failed: "!", cancelled: "–" };

export const STOPS = {
  max_shots: "The shot budget is spent. Resume with a larger one to decide the rest.",
  max_rounds: "The round budget is spent. Resume with a larger one to decide the rest.",
  max_qpu_seconds: "The QPU time is spent. Resume with larger budgets to decide the rest.",
  stop_after: "Stopped because enough entangled states were found.",
  inconclusive: "More shots would not decide the remaining states as things stand.",
};

export const isOpen = ({ status }) => ["queued", "running", "waiting"].includes(status);
export const count = (number) => number.toLocaleString("en-US");
export const decimal = (number) => number.toFixed(4).replace("-", "−");
export const when = (time) =>
  new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

const badge = (kind, symbol, text) =>
  h("span", { class: `badge ${kind}` }, h("span", { class: "symbol", "aria-hidden": "true" }, symbol), text);

export const verdictBadge = (verdict, text = verdict) => badge(verdict, VERDICTS[verdict][0], text);

export const statusBadge = ({ status, cancel_requested }) =>
  badge(status, STATUSES[status], cancel_requested ? "cancelling" : status);

export const tally = (counts) =>
  Object.keys(VERDICTS)
    .filter((verdict) => counts[verdict])
    .map((verdict) => verdictBadge(verdict, `${count(counts[verdict])} ${verdict}`));

export function whyWaiting({ status, waiting }) {
  if (status === "queued") return "Waiting for a free worker.";
  return waiting && `Waiting since ${when(waiting.since)}: ${waiting.detail}.`;
}

export function meaning({ verdict, decided_by: decision }, guaranteed) {
  if (decision?.test === "promise") return "Rests on your promise that exactly one is entangled.";
  if (decision && !guaranteed) return "No guarantee: see the note above.";
  return decision?.witness ? `Certified by witness ${decision.witness}.` : VERDICTS[verdict][1];
}
