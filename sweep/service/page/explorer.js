// Pick two axes and slide through the rest. The whole view lives in the address, so a link restores it.

import { get, save } from "./api.js";
import { floorOf, heatMap, lineChart } from "./charts.js";
import { action, card, choice, field, h, notice, show, warnings } from "./dom.js";
import { counted, decode, label, number, titled, words } from "./format.js";

const WORST = { beta: "min", pf: "max", pf_cov: "max" };
const FEW_LABELS = 3; // more than this can be searched
const SUGGESTIONS = 30;
const PARTNERS = new Map([["age", "maintenance"], ["length", "block_coefficient"]]);
const isNumeric = (axis) => typeof axis.labels[0] === "number";
const setting = (axis, value) => `${label(value)} ${axis.units ?? ""}`.trim();

/** The view that an address asks for, with defaults for all that it leaves out or gets wrong. */
function readView(cube, parameters) {
  const named = (list, name) => list.find((item) => item.name === name);
  const variable = named(cube.variables, parameters.get("var")) ?? named(cube.variables, cube.default);
  const axes = variable.axes.map((name) => named(cube.axes, name));
  const varied = axes.filter((axis) => axis.labels.length > 1);
  const x = named(axes, parameters.get("x")) ?? named(varied, "age") ?? varied.find(isNumeric) ?? varied[0] ?? axes[0];
  const others = varied.filter((axis) => axis !== x);
  const usual = named(others, PARTNERS.get(x.name)) || others.find(isNumeric) || others[0];
  const y = parameters.has("y") ? named(others, parameters.get("y")) : usual;
  const kind = y ? parameters.get("kind") ?? (isNumeric(y) && x.name !== "age" ? "heatmap" : "lines") : "lines";
  const at = new Map(axes.map((axis) => {
    const asked = axis.labels.findIndex((one) => String(one) === parameters.get(`at.${axis.name}`));
    return [axis, asked >= 0 ? asked : isNumeric(axis) ? (axis.labels.length - 1) >> 1 : 0];
  }));
  const target = parameters.has("target") ? parseFloat(parameters.get("target")) : cube.target_beta;
  const reduced = new Set(axes.filter((axis) => parameters.getAll("over").includes(axis.name)));
  return { variable, axes, x, y, kind, at, reduced, target: Number.isFinite(target) ? target : null };
}

const restOf = (view) => view.axes.filter((axis) => axis !== view.x && axis !== view.y);

function writeView(view) {
  const { variable, x, y, kind, target, at, reduced } = view;
  return new URLSearchParams([
    ["var", variable.name], ["x", x.name], ["y", y?.name ?? ""], ["kind", kind], ["target", target ?? ""],
    ...restOf(view).map((axis) => (reduced.has(axis) ? ["over", axis.name] : [`at.${axis.name}`, axis.labels[at.get(axis)]])),
  ]);
}

const whereOf = (view) =>
  restOf(view).filter((axis) => !view.reduced.has(axis)).map((axis) => `${axis.name}=${axis.labels[view.at.get(axis)]}`);

/** A box that finds a label by any part of it, or the nearest number, and gives its index to `found`. */
function search(axis, found) {
  const folded = (one) => label(one).normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const names = axis.labels.map(folded);
  const list = h("datalist", { id: `labels-of-${axis.name}` });
  const matches = () => names.flatMap((name, index) => (name.includes(folded(box.value.trim())) ? [index] : []));
  const suggest = () => show(list, matches().slice(0, SUGGESTIONS).map((index) => h("option", { value: label(axis.labels[index]) })));
  function choose() {
    const text = box.value.trim();
    const away = (index) => Math.abs(axis.labels[index] - Number(text.replace("−", "-")));
    const nearest = isNumeric(axis) && Number.isFinite(away(0)) ? [names.reduce((best, _, i) => (away(i) < away(best) ? i : best), 0)] : [];
    const exact = [axis.labels.indexOf(text), names.indexOf(folded(text))].filter((index) => index >= 0);
    const [index] = [...exact, ...nearest, ...matches()];
    box.setCustomValidity(text && index === undefined ? `No ${words(axis.name)} has this in its name.` : "");
    if (box.reportValidity() && text) found(index);
  }
  const box = h("input", { type: "search", list: list.id, placeholder: "Find…", "aria-label": `Find ${axis.name}`, onfocus: suggest, oninput: suggest, onchange: choose });
  return [box, list];
}

export function explorerTab(root, { path, cube, parameters, signal, screen }) {
  // A single case has no axis for a kept parameter to run over.
  cube = { ...cube, variables: cube.variables.filter((variable) => variable.axes.length) };
  if (!cube.variables.some((variable) => variable.name === cube.default)) cube.default = "beta";
  const [controls, title, caption, notes] = [h("div"), h("h2"), h("p", { class: "quiet", id: "caption" }), h("div")];
  const plot = h("div", { class: "plot" });
  const tooltip = h("div", { class: "tooltip", role: "tooltip", hidden: true });
  const problem = h("div");
  let view = readView(cube, parameters);
  screen.report = () => ({ target: view.target });
  let shown; // the slice on screen, and how it is drawn
  let [loading, stale] = [false, false];

  /** One request at a time: while a slider moves, only its latest position is asked for next. */
  async function load() {
    if (signal.aborted) return;
    history.replaceState(null, "", `#/${path}/explore?${writeView(view)}`);
    stale = true;
    if (loading) return;
    loading = true;
    plot.classList.add("busy");
    while (stale) {
      stale = false;
      const { variable, x, y, kind, target } = view;
      try {
        const slice = await get(`${path}/slice`, { var: variable.name, x: x.name, y: y?.name, where: whereOf(view) }, signal);
        const values = slice.values.map((row) => row.map(decode));
        shown = { slice: { ...slice, values, variable }, kind, target: variable.name === "beta" ? target : null };
        draw();
      } catch (error) {
        shown = null;
        [title, caption, notes].forEach((part) => show(part));
        show(plot, notice(error.message));
      }
    }
    plot.classList.remove("busy");
    loading = false;
  }

  function draw() {
    if (!shown) return;
    const { slice, kind, target } = shown;
    const { x, y, variable } = slice;
    const name = titled(variable).replace(/^./, (letter) => letter.toUpperCase());
    const mapped = kind === "heatmap" && y;
    show(title, mapped ? `${name} over ${words(x.name)} and ${words(y.name)}` : `${name} against ${words(x.name)}${y ? `, by ${words(y.name)}` : ""}`);
    show(caption, slice.caption);
    const size = { width: plot.clientWidth, height: plot.clientHeight };
    show(plot, (mapped ? heatMap : lineChart)(slice, target, size, hover));
    show(notes, h("p", { class: "quiet" }, key(slice, mapped, target).join("  ·  ")), warnings(slice.notes));
    tooltip.hidden = true;
  }

  function hover(event, column, row) {
    tooltip.hidden = !event;
    if (!event) return;
    const { x, y, variable, values, status, governing } = shown.slice;
    show(tooltip,
      h("strong", {}, `${words(variable.name)} = ${number(values[row][column], 5)} ${variable.units ?? ""}`.trim()),
      h("div", {}, `${words(x.name)} ${setting(x, x.labels[column])}`),
      y && h("div", {}, `${words(y.name)} ${setting(y, y.labels[row])}`),
      Object.entries(governing).map(([axis, labels]) =>
        labels[row][column] !== null && h("div", {}, `worst ${words(axis)}: ${label(labels[row][column])}`)),
      status[row][column] !== "ok" && h("div", {}, `status: ${words(status[row][column])}`));
    tooltip.style.left = `${Math.max(Math.min(event.clientX + 16, innerWidth - tooltip.offsetWidth - 8), 0)}px`;
    tooltip.style.top = `${Math.min(event.clientY + 16, innerHeight - tooltip.offsetHeight - 8)}px`;
  }

  function rearrange(changes) {
    const next = writeView(view);
    for (const axis of view.axes) next.set(`at.${axis.name}`, axis.labels[view.at.get(axis)]);
    for (const [name, value] of Object.entries(changes)) value === undefined ? next.delete(name) : next.set(name, value);
    view = readView(cube, next);
    showControls();
    load();
  }

  function slider(axis) {
    const output = h("output");
    const range = h("input", { type: "range", min: 0, max: axis.labels.length - 1, value: view.at.get(axis), "aria-label": axis.name, oninput: moved });
    const word = view.variable.name in WORST ? "worst" : "mean";
    const all = h("input", { type: "checkbox", checked: view.reduced.has(axis), "aria-label": `${word} over ${axis.name}`, onchange: moved });
    const finder = axis.labels.length > FEW_LABELS && search(axis, (index) => {
      [range.value, all.checked] = [index, false];
      moved();
    });
    function reflect() {
      range.disabled = all.checked;
      show(output, all.checked ? `${word} of all` : setting(axis, axis.labels[view.at.get(axis)]));
    }
    function moved() {
      view.at.set(axis, range.valueAsNumber);
      view.reduced[all.checked ? "add" : "delete"](axis);
      reflect();
      load();
    }
    reflect();
    return h("div", { class: "slider" }, h("div", {}, h("span", {}, words(axis.name)), output), range, h("label", {}, all, word), finder);
  }

  function showControls() {
    const { variable, axes, x, y, kind, target } = view;
    const options = (list) => list.map(({ name }) => [name, words(name)]);
    const varied = axes.filter((axis) => axis.labels.length > 1 || axis === x);
    const sliders = restOf(view).filter((axis) => axis.labels.length > 1);
    const targetInput = h("input", { type: "number", name: "target", step: "any", value: target, disabled: variable.name !== "beta", onchange: (event) => {
      view.target = event.target.value === "" ? null : event.target.valueAsNumber;
      load();
    } });
    show(controls,
      card(null,
        h("div", { class: "fields" },
          field("Quantity", choice("var", options(cube.variables), variable.name, (name) => rearrange({ var: name }))),
          field("Target β", targetInput)),
        field("Across", choice("x", options(varied), x.name, (name) => rearrange(name === y?.name ? { x: name, y: x.name } : { x: name }))),
        field("Second axis", choice("y", [["", "none"], ...options(varied.filter((axis) => axis !== x))], y?.name ?? "", (name) => rearrange({ y: name, kind: y ? kind : undefined }))),
        y && field("Picture", choice("kind", [["lines", "lines"], ["heatmap", "heat map"]], kind, (name) => rearrange({ kind: name })))),
      sliders.length > 0 && card(null, sliders.map(slider)));
  }

  function download(format) {
    const { name } = view.variable;
    const over = restOf(view).filter((axis) => view.reduced.has(axis)).map((axis) => axis.name);
    const selection = { var: over.length ? name : [name, "status"], where: whereOf(view), [WORST[name] ?? "mean"]: over };
    return save(`${path}/download`, { ...selection, format });
  }

  function picture() {
    const { variable, x, y, kind, target } = view;
    const second = kind === "heatmap" ? { y: y.name } : { by: y?.name };
    return save(`${path}/plot`, { kind, var: variable.name, x: x.name, ...second, where: whereOf(view), target: variable.name === "beta" ? target : null });
  }

  const everything = (format) => save(`${path}/download`, { var: [view.variable.name, "status"], format });

  async function copyLink({ target: button }) {
    try {
      await navigator.clipboard.writeText(location.href);
      button.textContent = "Copied";
      setTimeout(() => (button.textContent = "Copy link"), 1500);
    } catch {
      prompt("The link to this view", location.href); // the clipboard needs HTTPS or localhost
    }
  }

  show(root,
    h("div", { class: "split" }, controls,
      card(null,
        h("div", { class: "heading plain" }, title,
          h("div", { class: "inline" },
            action("CSV", () => download("csv"), problem, { title: "The values in this picture" }),
            action("Excel", () => download("xlsx"), problem, { title: "The values in this picture" }),
            action("All cases", () => everything("csv"), problem, { title: "This quantity in every case, as CSV" }),
            action("Picture", picture, problem),
            h("button", { onclick: copyLink }, "Copy link"))),
        problem, caption, plot, notes)),
    tooltip);
  addEventListener("resize", draw, { signal });
  showControls();
  return load();
}

/** What the marks on this picture mean. */
function key({ values, status, variable }, mapped, target) {
  const [numbers, states] = [values.flat(), new Set(status.flat())];
  const below = numbers.filter((value) => value < target).length;
  const gaps = numbers.filter(Number.isNaN).length;
  const floor = variable.name === "pf" ? floorOf(values) : -Infinity;
  return [
    target != null && `${below} of the ${counted(numbers.length - gaps, "value")} below the target${gaps ? `, and ${gaps} more without an answer` : ""}`,
    target != null && mapped && below > 0 && below < numbers.length - gaps && "the dark line parts them from the rest",
    numbers.some(Number.isNaN) && (mapped ? "grey: no answer" : "× no answer"),
    numbers.some((value) => Math.abs(value) === Infinity) && (mapped ? "∞ takes the colour of the scale's end" : "▲ ▼ infinite"),
    numbers.some((value) => value < floor || (value === 0 && floor === 0)) && (mapped ? "the palest colour: at or below the scale's end" : "▼ below the scale"),
    (states.has("doubtful") || states.has("incomplete")) && `${mapped ? "?" : "○"} doubtful, or some cases left out`,
  ].filter(Boolean);
}
