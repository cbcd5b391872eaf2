// What was typed outlives a reload. Storage may be full or switched off, which loses only that.
const PREFIX = "bellwether ";

export function recall(name) {
  try {
    return JSON.parse(localStorage.getItem(PREFIX + name));
  } catch {
    return null;
  }
}

/** A null forgets it. Returns whether it was kept. */
export function remember(name, value) {
  try {
    if (value === null) localStorage.removeItem(PREFIX + name);
    else localStorage.setItem(PREFIX + name, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

export function remembered(name, input) {
  input.value = recall(name) ?? input.value;
  input.addEventListener("input", () => remember(name, input.value || null));
  return input;
}
