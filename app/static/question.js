import { field, h } from "./dom.js";

/** From numbers, and ranges such as 0..29. */
export const qubitsIn = (text) => [...text.matchAll(/(\d+)(?:\.\.(\d{1,3}))?/g)].flatMap(([, first, last = first]) =>
  Array.from({ length: last - first + 1 }, (_, step) => Number(first) + step));

function numberFrom(text) {
  const [, factor, pi, divisor = 1] = text.match(/^(.*?)\*?(pi|π)?(?:\/([\d.]+))?$/);
  const number = (Number(pi && /^-?$/.test(factor) ? `${factor}1` : factor || NaN) * (pi ? Math.PI : 1)) / divisor;
  if (!Number.isFinite(number)) throw new Error(`"${text}" is not a number.`);
  return number;
}

function valuesFrom(text) {
  if (!text.includes(":")) return text.split(",").map(numberFrom);
  const [first, last, count] = text.split(":").map(numberFrom);
  if (!(Number.isInteger(count) && count > 1 && count <= 20000)) {
    throw new Error("A sweep is the first value, the last, and how many, as in theta=0:pi:20.");
  }
  return Array.from({ length: count }, (_, step) => first + ((last - first) * step) / (count - 1));
}

/** From words such as 1=0 2=1. */
const assignments = (read) => (text) => Object.fromEntries(text.replace(/\s*=\s*/g, "=").split(/[\s;]+|,\s*(?=[^,=]+=)/).filter(Boolean).map((word) => {
  const [name, value] = word.split("=");
  if (!name || !value) throw new Error(`"${word}" is not a name with its value, as in theta=0.3.`);
  return [name, read(value)];
}));

const FIELDS = {
  target: ["Target", "default", 7, String],
  observable: ["Observable", "chsh, XX+ZZ<=1", 14, String],
  cut: ["Cut", "0 1", 6, (text) => (/^[\d\s,.]+$/.test(text) ? qubitsIn(text) : text)],
  herald: ["Herald", "1=0 2=1", 8, assignments(numberFrom)],
  parameters: ["Parameters", "theta=0.3", 10, assignments(numberFrom)],
  sweep: ["Sweep", "theta=0:pi:20", 12, assignments(valuesFrom)],
};

/** The fields that say what is asked. `read` gives those that are filled in. */
export function questionFields() {
  const entries = Object.entries(FIELDS).map(([name, [label, placeholder, size, read]]) =>
    ({ name, label, read, input: h("input", { placeholder, size }) }));
  const phase = h("select", null, ["default", "learn it", "as given"].map((text) => h("option", null, text)));
  return {
    nodes: [...entries.map(({ label, input }) => field(label, input)), field("GHZ phase", phase)],
    read: () => ({
      ...Object.fromEntries(entries.filter(({ input }) => input.value.trim()).map(({ name, read, input }) => [name, read(input.value.trim())])),
      ...(phase.selectedIndex > 0 && { any_phase: phase.selectedIndex === 1 }),
    }),
  };
}
