const KEY = "bellwether-key";

export class KeyNeeded extends Error {}

export const rememberKey = (key) => localStorage.setItem(KEY, key);
export const forgetKey = () => localStorage.removeItem(KEY);
export const hasKey = () => localStorage.getItem(KEY) !== null;

// Messages name an option as the API does. Here the form's fields stand for them.
const FIELDS = { all_pairs: "Qubits" };
export const inOurWords = (message) => String(message).replace(/\(option (\w+)\)/g, (_, name) =>
  `(the field “${FIELDS[name] ?? name[0].toUpperCase() + name.slice(1).replaceAll("_", " ")}”)`);

export async function call(method, path, { body, headers = {} } = {}) {
  if (hasKey()) {
    // Headers hold bytes, so a key with other letters than ASCII goes as UTF-8.
    const bytes = new TextEncoder().encode(localStorage.getItem(KEY));
    headers = { ...headers, Authorization: `Bearer ${String.fromCharCode(...bytes)}` };
  }
  let response;
  try {
    response = await fetch(path, { method, body, headers, cache: "no-store" });
  } catch {
    throw new Error("The server does not answer. What you see may be out of date.");
  }
  if (response.ok || response.status === 304) return response;
  const problem = await response.json().catch(() => ({ detail: response.statusText }));
  const error = new (response.status === 401 ? KeyNeeded : Error)(inOurWords(problem.detail));
  throw Object.assign(error, { fields: (problem.errors ?? []).map((fault) => fault.field), layout: problem.layout });
}

export const get = async (path) => (await call("GET", path)).json();

/** A runner's device has only the map that is given. */
export const mapQuery = (couplers) => (couplers?.length ? `?coupling_map=${couplers.map((pair) => pair.join("-"))}` : "");

export async function post(path, document, headers) {
  const body = document && JSON.stringify(document);
  return (await call("POST", path, { body, headers })).json();
}

/** Fetched and not linked, since a link would carry no key. */
export async function download(name, method, path, body) {
  save(name, await (await call(method, path, { body })).blob());
}

export function save(name, blob) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
