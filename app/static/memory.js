// What was typed outlives a reload. Storage may be full or switched off, which loses only that.
const PREFIX = "bellwether ";

function recall(name) {
  try {
    return JSON.parse(localStorage.getItem(PREFIX + name));
  } catch {
    return null;
  }
}

/** A null forgets it. */
function remember(name, value) {
  try {
    if (value === null) localStorage.removeItem(PREFIX + name);
    else localStorage.setItem(PREFIX + name, JSON.stringify(value));
  } catch {
    // it lasts until a reload
  }
}

export function remembered(name, input) {
  input.value = recall(name) ?? input.value;
  input.addEventListener("input", () => remember(name, input.value || null));
  return input;
}

export function forgetAll(start) {
  try {
    for (const key of Object.keys(localStorage)) if (key.startsWith(PREFIX + start)) localStorage.removeItem(key);
  } catch {
    // nothing was kept
  }
}
