import { call, download } from "./api.js";
import { action, field, form, h, notice, show, table } from "./dom.js";
import { forgetAll, remembered } from "./memory.js";
import { count, counted } from "./words.js";

const MOST_ROWS = 144;
const OUTCOMES = ["00", "01", "10", "11"];
const OPPOSITE = { H: "V", V: "H", D: "A", A: "D", R: "L", L: "R" };

function analyserCell({ analysers, prepare, basis }) {
  if (!analysers) return `A joint measurement; the API gives its ${basis.real.length} outcome vectors.`;
  return [prepare && h("small", null, `Prepare ${prepare}`), ...analysers.map(({ polarisation, quarter_wave: q, half_wave: half }, arm) =>
    h("div", { class: "nowrap" }, h("span", { class: "soft" }, `${arm + 1}: `), h("strong", null, polarisation ?? "·"),
      ` QWP ${q}°, HWP ${half}°`))];
}

/** The fields for one measurement's counts, and `read`, which gives them or undefined. */
function countFields({ id, analysers, counts }, draft) {
  const whole = (text) => {
    if (!/^\d+$/.test(text)) throw new Error(`Measurement ${id}: “${text}” is no whole number. Write 0 where nothing came.`);
    return Number(text);
  };
  if (analysers?.length > 2) {
    const value = Object.entries(counts ?? {}).map((entry) => entry.join("=")).join(" ");
    const input = remembered(`${draft} ${id}`, h("input", { value, placeholder: "000=41 111=43", "aria-label": `Counts of measurement ${id}` }));
    const entry = (text) => [text.split("=")[0], whole(text.split("=")[1] ?? text + "?")];
    return { nodes: [field("By bit string", input)], read: () => (input.value.trim() ? Object.fromEntries(input.value.trim().split(/[\s,;]+/).map(entry)) : undefined) };
  }
  const letters = analysers?.every((arm) => arm.polarisation) && analysers.map((arm) => arm.polarisation);
  const nameOf = (bits) => (letters ? letters.map((letter, arm) => (bits[arm] === "0" ? letter : OPPOSITE[letter])).join("") : bits);
  const inputs = OUTCOMES.map((bits, outcome) => remembered(`${draft} ${id} ${bits}`, h("input", {
    size: 5, inputmode: "numeric", "aria-label": `Count ${bits} of measurement ${id}`,
    value: typeof counts === "number" ? !outcome && `${counts}` : counts && `${counts[bits] ?? counts[outcome] ?? 0}`,
  })));
  const read = () => {
    const [first, ...others] = inputs.map((input) => input.value.trim());
    return others.some(Boolean) ? [first, ...others].map(whole) : first ? whole(first) : undefined;
  };
  return { nodes: inputs.map((input, outcome) => field(nameOf(OUTCOMES[outcome]), input)), read };
}

/** What a lab should measure, with fields for its counts. `changed` is called when some are stored. */
export function benchPanel(id, readOnly, changed) {
  const [node, outcome] = [h("div"), h("div")];
  let shownFor;

  function sheetOf({ number, measurements }, { counting }) {
    const toDo = measurements.filter((one) => one.counts === null);
    const visible = measurements.length > MOST_ROWS ? (toDo.length ? toDo : measurements).slice(0, MOST_ROWS) : measurements;
    const fields = visible.map((one) => countFields(one, `bench ${id} ${number}`));
    const file = h("input", { type: "file" });
    const send = async (body) => {
      const patch = async (query) => (await call("PATCH", `/detections/${id}/rounds/${number}/counts?${query}`, { body })).json();
      const { missing, held, doubts } = await patch("confirm=false");
      forgetAll(`bench ${id} `);
      const closeAnyway = action(outcome, async () => {
        await patch("confirm=true");
        await changed();
      });
      show(outcome, missing > 0 && notice(`Stored. Still to do in this round: ${counted(missing, "measurement")}.`, "good"),
        held && h("div", { role: "alert" },
          doubts.map((doubt) => notice(`These counts are inconsistent: ${doubt}. Is that a slip?`, "bad")),
          h("p", null, "They are stored, and the round is still open. Mend the count and save again. "
            + "If you close the round as it is, that state gets no further claim. ",
          h("button", { click: closeAnyway }, "Close the round anyway"))));
      shownFor = undefined;
      await changed();
      if (held) outcome.scrollIntoView({ block: "nearest" });
      else [...node.querySelectorAll(".counts label:first-child input")].find((input) => !input.value)?.focus();
    };
    const save = () => send(JSON.stringify({ counts: Object.fromEntries(visible.map((one, row) => [one.id, fields[row].read()])) }));
    const upload = () => (file.files.length ? send(file.files[0]) : Promise.reject(new Error("Choose the filled-in sheet first.")));
    const sheet = () => download(`bellwether-${id.slice(0, 8)}-round-${number}.csv`, "GET", `/detections/${id}/rounds/current?format=csv`);
    const rows = visible.map((one, row) => h("tr", null,
      h("td", { class: "label" }, one.label, h("small", null, `measurement ${one.id}, ${one.setting}`)),
      h("td", null, analyserCell(one)), h("td", { class: "number" }, count(one.shots)),
      !readOnly && h("td", { class: "wide" }, h("div", { class: "controls counts" }, fields[row].nodes))));
    return h("section", { class: "panel" }, form(outcome, save,
      h("div", { class: "heading" }, h("h2", null, `Round ${number}: what to measure`),
        h("button", { type: "button", click: action(outcome, sheet) }, "Download the sheet")),
      h("p", { class: "soft" }, counting === "timed"
        ? "Count for a fixed time that gives about this many shots, and for equal times where the shots are equal. With one detector an arm, fill in only the first count. "
        : "Count exactly this many shots. ",
      "Light passes the quarter-wave plate, the half-wave plate and then the splitter, which transmits the named polarisation. Angles are of the fast axes, from horizontal.",
      !readOnly && " Enter saves what you have typed."),
      table(["State", "Analysers", "#Shots", ...(readOnly ? [] : ["Counts"])], rows),
      visible.length < measurements.length && h("small", null, `The round has ${count(measurements.length)} measurements; the sheet lists them all.`),
      !readOnly && h("div", { class: "controls steering" }, h("button", { class: "primary" }, "Save counts"),
        field("Or a filled-in sheet", file), h("button", { type: "button", click: action(outcome, upload) }, "Upload the sheet"))),
      outcome);
  }

  return {
    node,
    /** Rebuilt only for another round, so that typing is not interrupted. */
    async update({ waiting, rounds, options }) {
      const wanted = waiting?.reason === "lab" ? rounds : null;
      if (wanted === shownFor) return;
      const response = wanted !== null && await call("GET", `/detections/${id}/rounds/current`);
      show(node, response.status === 200 && sheetOf(await response.json(), options));
      shownFor = response.status === 204 ? undefined : wanted;
    },
  };
}
