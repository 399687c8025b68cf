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

export const warnings = (notes) => notes.length > 0 && notice(notes.join("\n"), "warning");

export const input = (name, value, attributes = {}) => h("input", { name, value, ...attributes });

export const numeric = (name, value, attributes = {}) => input(name, value, { type: "number", step: "any", ...attributes });

/** A button that waits for its action, and shows any error in `problem`. */
export function action(text, work, problem, attributes = {}) {
  async function onclick({ target: button }) {
    button.disabled = true;
    show(problem);
    await work().catch((error) => show(problem, notice(error.message)));
    button.disabled = false;
  }
  return h("button", { type: "button", onclick, ...attributes }, text);
}

/** A place to drop a file, or to choose one. */
export function dropZone(name, content, take) {
  const chooser = h("input", { type: "file", name, hidden: true, onchange: () => {
    if (chooser.files.length) take(chooser.files[0]);
    chooser.value = "";
  } });
  const over = (state) => (event) => {
    event.preventDefault();
    zone.classList.toggle("over", state);
    if (event.type === "drop" && event.dataTransfer.files.length) take(event.dataTransfer.files[0]);
  };
  const zone = h("div", { class: "drop", ondragover: over(true), ondragleave: over(false), ondrop: over(false) },
    content, chooser, h("button", { type: "button", onclick: () => chooser.click() }, "Choose a file…"));
  return zone;
}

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
