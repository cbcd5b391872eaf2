// The server stores no analysis, so the browser keeps the last few.
import { answerBlock, methodFold, methodNotes, warnings } from "./answer.js";
import { download } from "./api.js";
import { action, h, notice, show } from "./dom.js";
import { statesPanel } from "./states.js";
import { certainty, count, when } from "./words.js";

const MOST_KEPT = 20;
const unstored = new Map(); // where the browser refuses to store, they last until a reload

const settled = (request) => new Promise((resolve, reject) =>
  Object.assign(request, { onsuccess: () => resolve(request.result), onerror: () => reject(request.error) }));

/** `work` gets the stores of the list's entries and of their contents. */
async function stored(mode, work) {
  const opening = indexedDB.open("bellwether");
  opening.onupgradeneeded = () => ["entries", "contents"].forEach((name) => opening.result.createObjectStore(name, { keyPath: "id" }));
  const database = await settled(opening);
  const transaction = database.transaction(["entries", "contents"], mode);
  const committed = new Promise((resolve, reject) => Object.assign(transaction, { oncomplete: resolve, onabort: reject }));
  const [found] = await Promise.all([work(transaction.objectStore("entries"), transaction.objectStore("contents")), committed]);
  database.close();
  return found;
}

export const keptAnalyses = async () => (await stored("readonly", (entries) => settled(entries.getAll())).catch(() => [])).toReversed();

const forget = (id) => stored("readwrite", (...stores) => stores.forEach((store) => store.delete(id)));

/** Returns its id, which sorts by time. */
export async function keepAnalysis(request, analysis) {
  const time = Date.now();
  const content = { id: time.toString(36), time, request, analysis };
  try {
    await stored("readwrite", (entries, contents) => {
      entries.put({ id: content.id, time, name: analysis.name, answer: analysis.answer });
      contents.put(content);
    });
    for (const { id } of (await keptAnalyses()).slice(MOST_KEPT)) await forget(id);
  } catch {
    unstored.set(content.id, content);
  }
  return content.id;
}

export function analysisView(id) {
  const node = h("div");
  let drawn;

  async function draw() {
    const kept = unstored.get(id) ?? await stored("readonly", (_, contents) => settled(contents.get(id))).catch(() => null);
    if (!kept) return show(node, h("section", { class: "panel" }, h("p", { class: "empty" },
      "This browser does not have that analysis. Only the browser that asked for one keeps it; to share it, send its report.")));
    const { request, analysis, time } = kept;
    document.title = `${analysis.name} · Bellwether`;
    const [states, failure] = [statesPanel(), h("div")];
    const saving = (text, format, ending) => h("button", {
      click: action(failure, () => download(analysis.name + ending, "POST", `/analyses?format=${format}`, JSON.stringify(request))),
    }, text);
    const remove = action(failure, async () => {
      if (!unstored.delete(id)) await forget(id);
      location.hash = "#/";
    });
    await states.update({ states: analysis.states, options: analysis, guaranteed: true });
    show(node,
      h("section", { class: "panel" }, h("h1", { class: "label quiet" }, analysis.name), answerBlock(analysis.answer), warnings(analysis),
        unstored.has(id) && notice("This browser cannot store it, so a reload would lose it. Save its report."),
        h("div", { class: "controls steering" }, saving("Report", "report", ".html"), saving("Table (CSV)", "states", "-states.csv"),
          h("button", { class: "danger", click: remove }, "Delete")), failure),
      h("section", { class: "panel" }, states.node),
      methodFold(h("p", null, `${count(analysis.shots)} recorded events, analysed on ${when(time)}. All verdicts hold together with `
        + `${certainty(analysis.delta)} confidence, at a tolerance of ${analysis.tolerance}.`), methodNotes(analysis)));
  }

  return { node, refresh: () => (drawn ??= draw()) };
}
