import { inOurWords, post, save } from "./api.js";
import { field, h, notice, options, show, table } from "./dom.js";
import { count } from "./words.js";

const ROLES = [["", "not used"], ["counts", "counts"], ["setting", "setting"], ["outcome", "outcome"], ["state", "state's name"],
  ["seconds", "counting time"], ["efficiency", "efficiency"], ["probabilities", "probability"], ["expectation", "expectation value"], ["shots", "shots"]];
const SINGLE = ["seconds", "expectation", "shots"];
const GIVEN_AS = ["polariser angles", "half-wave plate angles", "quarter-wave then half-wave angles", "half-wave then quarter-wave angles",
  "Bloch angles", "phases", "Bloch vectors", "kets", "operators", "circuits"];
const TYPING_MS = 400;
const isBlank = (value) => JSON.stringify(value).includes("FILL_IN");

export async function encoded(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  let text = "";
  for (let at = 0; at < bytes.length; at += 0x8000) text += String.fromCharCode(...bytes.subarray(at, at + 0x8000));
  return { name: [...file.name].slice(-200).join(""), content: btoa(text) };
}

/**
 * The cells of `files`, with a role to assign to each column, beside what that gives.
 * `complete(request)` adds the user's options, and `done(request, notes)` takes the result.
 */
export function importDialog({ files, circuits = [], query = "", complete, done }) {
  let preview = { found: [] };
  let [asked, shown, typing] = [0, 0];
  let layoutKeys; // ahead of the preview, while an answer is on its way
  const [cells, controls, understood, headline] = [h("div"), h("div", { class: "controls" }), h("div"), h("div", { role: "status" })];
  const text = h("textarea", { rows: 8, spellcheck: "false", input() {
    clearTimeout(typing);
    typing = setTimeout(() => read(text.value, true), TYPING_MS);
  } });
  const accept = h("button", { class: "primary", disabled: true, click() {
    dialog.close();
    done(complete(preview.request), preview.notes);
  } }, "Analyze");
  const loading = h("input", { type: "file", change: async () => read(await loading.files[0].text()) });

  /** A null removes its key. So does a draft's blank, once the user starts to assign. */
  function change(keys) {
    const kept = Object.entries({ ...(layoutKeys ??= preview.layout_keys), ...keys }).filter(([, value]) => value !== null && !isBlank(value));
    layoutKeys = Object.fromEntries(kept);
    return read(layoutKeys);
  }

  function assign(columns, place, role) {
    const having = (wanted) => columns.filter((column, other) => (other === place ? role : column.role) === wanted).map(({ name }) => name);
    const keys = [role, columns[place].role].filter(Boolean).map((key) => {
      const names = SINGLE.includes(key) && key === role ? [columns[place].name] : having(key);
      const special = key === "setting" ? [preview.layout_keys?.setting ?? []].flat().filter((name) => /^(heading|file)/.test(name)) : [];
      const every = [...names, ...special];
      return [key, every.length > 1 ? every : every[0] ?? null];
    });
    return change(Object.fromEntries(keys));
  }

  function showCells() {
    const found = preview.found[shown] ?? preview.found[0];
    if (!found) return;
    const chooser = preview.found.length > 1 && h("div", { class: "controls" },
      field("File or sheet", h("select", { change: ({ target }) => { shown = target.selectedIndex; showCells(); } },
        preview.found.map(({ name }) => h("option", { selected: name === found.name }, name)))),
      h("button", { click: () => { shown = 0; read({ sheet: found.name }); } }, "Read only this one"));
    const roles = found.columns.map(({ letter, role }, place) => h("th", null, h("span", null, letter),
      h("select", { "aria-label": `Column ${letter}`, change: ({ target }) => assign(found.columns, place, target.value) },
        ROLES.map(([value, name]) => h("option", { value, selected: value === (role ?? "") }, name)))));
    const rows = found.cells.map((row, index) => h("tr", null, h("th", null, found.lines[index]),
      row.map((cell, place) => h("td", { class: found.columns[place].role }, cell))));
    show(cells, chooser, found.cells.length
      ? h("div", { class: "sheet" }, h("table", null, h("thead", null, h("tr", null, h("th"), roles)), h("tbody", null, rows)))
      : table(["Path", "Holds"], Object.entries(found.paths).map((pair) => h("tr", null, pair.map((cell) => h("td", null, cell))))),
    found.more_rows > 0 && h("p", { class: "soft" }, `and ${count(found.more_rows)} more rows`));
  }

  function showControls() {
    const keys = preview.layout_keys ?? {};
    const choice = (label, key, entries) => {
      const select = h("select", { change: () => change({ [key]: select.value || null }) }, options(entries));
      select.value = entries.some(([value]) => value === keys[key]) ? keys[key] : "";
      return field(label, select);
    };
    const list = (label, key, placeholder) => {
      const given = keys[key] && !isBlank(keys[key]) ? [keys[key]].flat().map((one) => [one].flat().join(" ")).join(", ") : "";
      const input = h("input", { value: given, placeholder, size: 18, change() {
        const labels = input.value.split(input.value.includes(",") ? "," : /\s/).map((one) => one.trim()).filter(Boolean);
        change({ [key]: labels.length ? labels : null });
      } });
      return field(label, input);
    };
    show(controls,
      choice("Settings are", "given_as", [["", isBlank(keys.given_as ?? "") ? "choose" : "letters"], ...GIVEN_AS.map((name) => [name, name])]),
      list("Rows, in order", "order" in keys ? "order" : "rows", "H, V, D, R"), list("Columns, in order", "columns", "H, V, D, R"),
      choice("Repeated settings", "repeats", [["", "refuse"], ["add", "add up"]]),
      choice("Empty labels", "fill_down", [["", "refuse"], ["true", "as above"]]));
  }

  function showUnderstood() {
    show(understood, preview.states.map(({ label, events, table: [headings, ...rows], more_rows: more }) => [
      h("h3", { class: "label" }, `${label}: ${count(events)} events`),
      h("div", { class: "sheet" }, table(headings, rows.map((row) => h("tr", null, row.map((cell) => h("td", null, cell)))))),
      more > 0 && h("p", { class: "soft" }, `and ${count(more)} more rows`)]),
    preview.notes.map((note) => h("p", { class: "soft" }, inOurWords(note))));
  }

  async function read(layout, isTyped = false) {
    const mine = ++asked;
    accept.disabled = true;
    try {
      const answer = await post(`/previews?${query}`, { files, circuits, layout });
      if (mine !== asked) return;
      const isParsed = isTyped || typeof layout !== "string" || !answer.error;
      [preview, layoutKeys] = [answer, undefined];
      if (!isTyped) text.value = isParsed ? preview.layout ?? "" : layout;
      [showCells, showControls, showUnderstood].forEach((part) => part());
      if (preview.error) throw new Error(inOurWords(preview.error));
      const { answer: found } = await post("/analyses", complete(preview.request));
      if (mine !== asked) return;
      show(headline, notice(inOurWords(found.claim), "good"));
      accept.disabled = false;
    } catch (error) {
      if (mine === asked) show(headline, notice(error.message, "bad"));
    }
  }

  const dialog = h("dialog", { class: "import", "aria-label": "Import counts", close: () => dialog.remove() },
    h("div", { class: "heading" }, h("h2", null, "Say what was measured"),
      h("div", { class: "controls" }, h("button", { click: () => dialog.close() }, "Close"), accept)),
    headline,
    h("div", { class: "halves" },
      h("div", null, h("h3", null, "Your file"), cells, controls, field("Layout", text),
        h("div", { class: "controls" }, h("button", { click: () => save("layout.yaml", new Blob([`${text.value}\n`])) }, "Save layout"),
          field("Use a saved layout", loading))),
      h("div", null, h("h3", null, "As understood"), understood)));
  document.body.append(dialog);
  dialog.showModal();
  return read(null);
}
