import { h, table } from "./dom.js";
import { decimal, interval, valueOf } from "./words.js";

const OUTCOMES = ["HH", "HV", "VH", "VV"];
const percent = (share) => `${(100 * share).toFixed(1)}%`;
const rounded = (x) => Math.abs(x).toFixed(3);
const isNegative = (x) => x <= -0.0005;
const complex = (real, imag) =>
  `${isNegative(real) ? "−" : ""}${rounded(real)} ${isNegative(imag) ? "−" : "+"} ${rounded(imag)}i`;

/** Where the estimate is the fidelity, that has its column already. */
export const analysisHeadings = (quantity) => ["#Fidelity", "#Robustness", "#Misfit"].slice(quantity === "fidelity");

export function analysisCells({ fidelity, robustness, misfit, chsh, verdict }, quantity) {
  const target = typeof fidelity?.target === "string" ? fidelity.target : "your target";
  return [
    [fidelity && [valueOf(fidelity), h("small", null, interval(fidelity)), h("small", null, `with ${target}`)],
      chsh !== null && h("small", null, `CHSH ${decimal(chsh)}`)],
    robustness !== null && (verdict !== "undecided" || robustness > 0) && percent(robustness),
    misfit !== null && percent(misfit),
  ].slice(quantity === "fidelity").map((content) => h("td", { class: "number" }, content));
}

export function fittedState({ density_matrix: matrix, concurrence }) {
  if (!matrix) return null;
  const rows = matrix.real.map((reals, row) => h("tr", null, h("td", null, OUTCOMES[row]),
    reals.map((real, column) => h("td", { class: "number nowrap" }, complex(real, matrix.imag[row][column])))));
  return h("tr", { class: "fitted" }, h("td", { colspan: 8 },
    h("details", null, h("summary", { class: "soft" }, concurrence == null ? "Fitted density matrix" : `Fitted density matrix, concurrence ${decimal(concurrence)}`),
      table(["", ...OUTCOMES.map((name) => `#${name}`)], rows), h("small", null, "It has no error bar, and no verdict rests on it."))));
}
