const KEY = "bellwether-key";

export class KeyNeeded extends Error {}

export const rememberKey = (key) => localStorage.setItem(KEY, key);
export const hasKey = () => localStorage.getItem(KEY) !== null;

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
  const error = new (response.status === 401 ? KeyNeeded : Error)(problem.detail);
  throw Object.assign(error, { fields: (problem.errors ?? []).map((fault) => fault.field) });
}

export const get = async (path) => (await call("GET", path)).json();

export async function post(path, document, headers) {
  const body = document && JSON.stringify(document);
  return (await call("POST", path, { body, headers })).json();
}
