// From what was typed to a request's values. Each throws an Error that says what is wrong.

/** From numbers, and ranges such as 0..29. */
export const qubitsIn = (text) => [...text.matchAll(/(\d+)(?:\.\.(\d{1,3}))?/g)].flatMap(([range, first, last = first]) => {
  if (last - first < 0) throw new Error(`The range ${range} runs backwards.`);
  return Array.from({ length: last - first + 1 }, (_, step) => Number(first) + step);
});

/** Anything else goes to the server as it is, which names the fault. */
export const positions = (text) => (/^[\d\s,.]+$/.test(text) ? qubitsIn(text) : text);

export const couplers = (text) => [...text.matchAll(/(\d+)\D+(\d+)/g)].map(([, a, b]) => [Number(a), Number(b)]);

/** A decimal comma is taken too. */
export function decimalFrom(text) {
  const number = Number(text.replace(",", "."));
  if (!Number.isFinite(number)) throw new Error(`“${text}” is not a number.`);
  return number;
}

export function wholeFrom(text) {
  const number = Number(text.replace(/[,\s](?=\d{3}\b)/g, ""));
  if (!Number.isInteger(number)) throw new Error(`“${text}” is not a whole number.`);
  return number;
}

export function angleFrom(text) {
  const [, factor, pi, divisor = 1] = text.match(/^(.*?)\*?(pi|π)?(?:\/([\d.]+))?$/);
  const number = (Number(pi && /^-?$/.test(factor) ? `${factor}1` : factor || NaN) * (pi ? Math.PI : 1)) / divisor;
  if (!Number.isFinite(number)) throw new Error(`“${text}” is not a number.`);
  return number;
}

export function valuesFrom(text) {
  if (!text.includes(":")) return text.split(",").map(angleFrom);
  const [first, last, count] = text.split(":").map(angleFrom);
  if (!(Number.isInteger(count) && count > 1 && count <= 20000)) {
    throw new Error("Give the first value, the last, and how many, as in theta=0:pi:20.");
  }
  return Array.from({ length: count }, (_, step) => first + ((last - first) * step) / (count - 1));
}

/** From words such as 1=0 2=1. */
export const assignments = (read) => (text) => Object.fromEntries(
  text.replace(/\s*=\s*/g, "=").split(/[\s;]+|,\s*(?=[^,=]+=)/).filter(Boolean).map((word) => {
    const [name, value] = word.split("=");
    if (!name || !value) throw new Error(`“${word}” is not a name with its value, as in theta=0.3.`);
    return [name, read(value)];
  }));

/** Each qubit's two rates follow each other. */
export function ratePairs(text) {
  const rates = text.split(/[\s,;[\]]+/).filter(Boolean).map(decimalFrom);
  return rates.flatMap((_, place) => (place % 2 ? [] : [rates.slice(place, place + 2)]));
}
