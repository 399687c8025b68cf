// Building elements. Text only ever enters the page as text nodes, so a label cannot become markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return show(element, children);
}

/** Replace an element's children. Lists are flattened; false and null are skipped. */
export function show(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child !== false && child != null));
  return element;
}

export const h = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const field = (label, control) => h("label", { class: "field" }, h("span", {}, label), control);

/** A drop-down list of [value, text] pairs. */
export function choice(name, options, chosen, change = () => {}) {
  const items = options.map(([value, text]) => h("option", { value, selected: value === chosen }, text));
  return h("select", { name, onchange: (event) => change(event.target.value) }, items);
}

export const notice = (text, kind = "error") =>
  h("p", { class: `notice ${kind}`, role: kind === "error" ? "alert" : "note" }, text);

export const card = (title, ...children) => h("section", { class: "card" }, title && h("h2", {}, title), children);

export const facts = (pairs) =>
  h("dl", { class: "facts" }, pairs.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))));

/** A table whose columns after the first `textColumns` are numbers. */
export function table(head, rows, textColumns = 1) {
  const row = (tag, cells) =>
    h("tr", {}, cells.map((cell, i) => h(tag, { class: i >= textColumns && "number" }, cell)));
  const body = h("tbody", {}, rows.map((cells) => row("td", cells)));
  return h("div", { class: "scroll" }, h("table", {}, h("thead", {}, row("th", head)), body));
}
