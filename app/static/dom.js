// Strings only ever become text nodes or attribute values, so users' text is never markup.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  return show(node, ...children);
}

export function show(node, ...children) {
  node.replaceChildren(...children.flat(2).filter((child) => child || child === 0));
  return node;
}

export const h = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const field = (label, control) => h("label", { class: "field" }, h("span", null, label), control);

export const options = (entries) => entries.map(([value, text]) => h("option", { value }, text));

/** A heading that starts with # is that of a column of numbers. */
export function table(headings, rows) {
  const cells = headings.map((text) =>
    h("th", { scope: "col", class: text.startsWith("#") && "number" }, text.replace("#", "")));
  return h("div", { class: "scroll" },
    h("table", null, h("thead", null, h("tr", null, cells)), h("tbody", null, rows)));
}

/** A handler that blocks its button while it runs, and shows any failure in `where`. */
export const action = (where, work) => async ({ currentTarget: button }) => {
  button.disabled = true;
  show(where);
  try {
    await work();
  } catch (error) {
    show(where, h("p", { class: "notice bad", role: "alert" }, error.message));
  } finally {
    button.disabled = false;
  }
};
