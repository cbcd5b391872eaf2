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

let helps = 0;

export function field(label, control, help) {
  const labelled = h("label", { class: "field" }, h("span", null, label), control);
  if (!help) return labelled;
  control.setAttribute("aria-describedby", `help-${++helps}`);
  return h("div", { class: "helped" }, labelled, h("small", { id: `help-${helps}` }, help));
}

export const options = (entries) => entries.map(([value, text]) => h("option", { value }, text));

export const panel = (heading, ...content) => h("section", { class: "panel" }, heading && h("h2", null, heading), ...content);

/** In a chart, centred on the height `top`. */
export const text = (left, top, anchor, words) => svg("text", { x: left, y: top + 4, "text-anchor": anchor }, `${words}`);

export const notice = (text, kind = "") => h("p", { class: `notice ${kind}` }, text);

/**
 * A heading that starts with # is that of a column of numbers.
 * `sorting` has the `keys` by heading, the chosen `column`, `descending` and `choose(column)`.
 */
export function table(headings, rows, sorting) {
  const names = headings.map((text) => text.replace("#", ""));
  const cells = names.map((name, column) => {
    const direction = sorting?.column === name && (sorting.descending ? "descending" : "ascending");
    return h("th", { scope: "col", class: headings[column].startsWith("#") && "number", "aria-sort": direction },
      sorting?.keys?.[name] ? h("button", { class: "sort", click: () => sorting.choose(name) }, name) : name);
  });
  // On a phone each row becomes a card, whose cells carry their headings.
  for (const row of rows.flat().filter((row) => row?.children?.length === names.length)) {
    names.forEach((name, column) => row.children[column].setAttribute("data-heading", name));
  }
  return h("div", { class: "scroll" },
    h("table", null, h("thead", null, h("tr", null, cells)), h("tbody", null, rows)));
}

/** The state of a table's order. `changed` is called when the user picks another. */
export function sorter(changed) {
  const collator = new Intl.Collator([], { numeric: true });
  const sorting = {
    keys: {},
    choose(column) {
      Object.assign(sorting, { column, descending: sorting.column === column && !sorting.descending });
      changed();
    },
    sorted(items) {
      const key = sorting.keys[sorting.column];
      if (!key) return items;
      const order = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b) * (sorting.descending ? -1 : 1);
      const known = items.filter((item) => key(item) != null).sort((a, b) => order(key(a), key(b)));
      return [...known, ...items.filter((item) => key(item) == null)];
    },
  };
  return sorting;
}

/** A handler that blocks its button while it runs, and shows any failure in `where`. */
export const action = (where, work) => async ({ currentTarget: button }) => {
  button.disabled = true;
  show(where);
  try {
    await work();
  } catch (error) {
    show(where, h("p", { class: "notice bad", role: "alert" }, error.message)).scrollIntoView({ block: "nearest" });
  } finally {
    button.disabled = false;
  }
};

/** Enter in any of its boxes does the `work`, as its primary button does. */
export function form(where, work, ...content) {
  const submit = (event) => {
    event.preventDefault();
    action(where, work)({ currentTarget: event.target.querySelector(".primary") });
  };
  return h("form", { submit }, ...content);
}
