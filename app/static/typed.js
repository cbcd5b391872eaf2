import { field, h, options, show } from "./dom.js";
import { remembered } from "./memory.js";

const ANGLES = [["0", "45", "90", "135"], ["22.5", "67.5", "112.5", "157.5"]];
const BASES = ["XX", "XY", "XZ", "YX", "YY", "YZ", "ZX", "ZY", "ZZ"];
const TABLES = {
  "CHSH, by polariser angle": { labels: ANGLES, isEditable: true, layout: { setting: ["column 1", "heading"], given_as: "polariser angles" },
    help: "The first polariser's angles go down, and the second's across, in degrees. Change them to your own." },
  "Tomography, by projector": { labels: [[..."HVDARL"], [..."HVDARL"]], layout: { setting: ["column 1", "heading"], blanks: "not measured" },
    help: "The first photon goes down, and the second across. Leave empty what you did not measure." },
  "Tomography, by basis": { labels: [BASES, ["00", "01", "10", "11"]], layout: { setting: "column 1" },
    help: "Leave a basis empty if you did not measure it. XX, YY and ZZ are enough for a Bell state." },
};

/** Empty tables to type counts into. `read` gives them as a file, with its layout. */
export function typedTables() {
  const grid = h("div");
  const kind = remembered("table", h("select", { change: draw }, options(Object.keys(TABLES).map((name) => [name, name]))));
  kind.selectedIndex = Math.max(kind.selectedIndex, 0);
  let boxes;

  function draw() {
    const { labels: [down, across], isEditable, help } = TABLES[kind.value];
    const box = (name, label, value = "") => remembered(`${kind.value} ${name}`, h("input", { value, "aria-label": label, inputmode: "decimal", size: 5 }));
    const heading = (name, label, value) => (isEditable ? box(name, label, value) : Object.assign(h("b", null, value), { value }));
    boxes = [
      [h("span"), ...across.map((name, column) => heading(`across ${column}`, `Second angle ${column + 1}`, name))],
      ...down.map((name, row) => [heading(`down ${row}`, `First angle ${row + 1}`, name), ...across.map((other, column) => box(`${row} ${column}`, `${name} ${other}`))]),
    ];
    show(grid, h("p", { class: "soft" }, help), h("div", { class: "sheet typed", paste },
      h("table", null, boxes.map((row, r) => h("tr", null, row.map((cell, c) => h(r && c ? "td" : "th", null, cell)))))));
  }

  /** A block of cells from a spreadsheet fills the boxes from this one on. */
  function paste(event) {
    const block = event.clipboardData.getData("text").trimEnd().split(/\r?\n/).map((line) => line.split("\t"));
    const top = boxes.findIndex((row) => row.includes(event.target));
    if (top < 0 || block.flat().length < 2) return;
    event.preventDefault();
    const left = boxes[top].indexOf(event.target);
    block.forEach((line, r) => line.forEach((value, c) => {
      const box = boxes[top + r]?.[left + c];
      if (box?.tagName === "INPUT") Object.assign(box, { value }).dispatchEvent(new Event("input"));
    }));
  }

  function read() {
    const [header, ...rows] = boxes.map((row) => row.map(({ value = "" }) => value.trim()));
    const isFilled = (row) => row.slice(1).some(Boolean);
    if (!rows.some(isFilled)) throw new Error("Type some counts first.");
    const lines = [header, ...rows.map((row) => (isFilled(row) ? row : []))].map((row) => row.join("\t"));
    const layout = { header: "1", delimiter: "tab", counts: `columns 2-${header.length}`, ...TABLES[kind.value].layout };
    return { file: new File([lines.join("\n")], "typed counts"), layout };
  }

  draw();
  return { node: h("div", null, h("div", { class: "controls" }, field("Table", kind)), grid), read };
}
