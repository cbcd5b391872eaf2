// The top of every result: the number and the claim, then the warnings. The method comes last, folded.
import { inOurWords } from "./api.js";
import { h, notice } from "./dom.js";
import { capital } from "./words.js";

const MOST_SHOWN = 3;

const texts = (notes, wanted) => notes.filter(({ severity }) => severity === wanted).map(({ text }) => inOurWords(text));

export const answerBlock = (answer) => answer && h("div", { class: `answer ${answer.outcome}` },
  h("strong", null, capital(answer.figure)),
  h("p", { class: "claim" }, inOurWords(answer.claim)),
  answer.details.length > 0 && h("p", { class: "soft" }, answer.details.join(" ").split(/(\b\d+-\d+\b)/)
    .map((text, place) => (place % 2 ? h("span", { class: "nowrap" }, text) : text))));

export function warnings({ graded_notes: notes }) {
  const shown = [
    ...texts(notes, "warning").map((text) => notice(/warning: /i.test(text) ? text : `Warning: ${text}`, "warning")),
    ...texts(notes, "advice").map((text) => notice(text)),
  ];
  const rest = shown.length > MOST_SHOWN + 1 ? shown.splice(MOST_SHOWN) : [];
  const kind = texts(notes, "warning").length > MOST_SHOWN ? "warnings" : "notes";
  return [...shown, rest.length > 0 && h("details", { class: "notice" }, h("summary", null, `${rest.length} more ${kind}`), rest)];
}

export const methodNotes = ({ graded_notes: notes }) => h("ul", { class: "notes" }, texts(notes, "info").map((text) => h("li", null, text)));

export const methodFold = (...content) => h("details", { class: "panel" }, h("summary", null, h("h2", null, "Method and assumptions")), content);
