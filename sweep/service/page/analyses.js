// Calibration, sensitivity and schedule: a form on the left, and its result on the right.

import { get, post, request, save } from "./api.js";
import { action, card, choice, facts, field, h, input, notice, numeric, show, table, warnings } from "./dom.js";
import { count, decode, label, number, percent, titled, words } from "./format.js";

const SCHEDULE_ROWS = 200;
const REPORTED = ["target", "target_pf", "where", "objective", "round", "factor"];

const signed = (share) => `${decode(share) > 0 ? "+" : ""}${percent(share)}`;
const fixed = (value) => (Number.isFinite(value) ? value.toFixed(3).replace("-", "−") : number(value));

/** Bars on one scale from 0 to 1, each from and to a share. Later ones lie on top. */
export const bar = (...spans) =>
  h("div", { class: "bar" }, spans.map(([from, to]) =>
    h("span", { style: { left: `${100 * from}%`, width: `${100 * Math.max(to - from, 0)}%` } })));

/** A form whose values go to `work`, which returns what to show. */
function analysis(root, { cube, screen }, { verb, about, fields }, work) {
  const result = h("div", { id: "result" }, h("section", { class: "card empty quiet" }, about));
  const button = h("button", { class: "primary" }, verb);
  const example = cube.axes.find((axis) => axis.labels.length > 1) ?? cube.axes[0];
  const where = h("textarea", { name: "where", rows: 2, placeholder: `${example.name}=${example.labels[0]}`, spellcheck: "false" });
  const entered = () =>
    Object.fromEntries([...new FormData(form)].map(([name, text]) =>
      [name, form.elements[name].type === "textarea" ? text.split("\n").map((line) => line.trim()) : text]));
  async function submit(event) {
    event.preventDefault();
    button.disabled = true;
    show(result, h("section", { class: "card empty quiet" }, "Working…"));
    try {
      show(result, await work(entered()));
    } catch (error) {
      show(result, notice(error.message));
    }
    button.disabled = false;
  }
  const form = h("form", { onsubmit: submit }, card(null, fields, field("Only these cases (one axis a line)", where), button));
  screen.report = () => Object.fromEntries(Object.entries(entered()).filter(([name]) => REPORTED.includes(name)));
  show(root, h("div", { class: "split" }, form, result));
}

export function calibrateTab(root, { path, cube, signal, screen }) {
  if (!cube.calibration) {
    return show(root, h("section", { class: "card empty quiet" }, "This study has no [calibration] table. Edit a copy, add one, and run it."));
  }
  const objectives = [["beta", "least squares in β"], ["log_pf", "least squares in log pf"], ["asymmetric", "a shortfall weighs more"],
    ["material", "least material, none below target"], ...(cube.calibration.costs ? [["cost", "least expected cost"]] : [])];
  const rule = h("code", {}, `${cube.calibration.design} = ${cube.calibration.rule}`);
  analysis(root, { cube, screen }, {
    verb: "Calibrate",
    about: [h("p", {}, "Fit the partial factors to a target, then redesign every ship and analyse it again."), rule],
    fields: [
      field("Target β", numeric("target", null, { placeholder: `the study's${cube.target_beta === null ? " own" : `: ${label(cube.target_beta)}`}` })),
      field("Or target pf", numeric("target_pf", null, { placeholder: "such as 1e-4" })),
      field("Objective", choice("objective", objectives, "beta")),
      field("Also round the factors to", numeric("round", null, { placeholder: "such as 0.05" })),
      field("Fix or tie factors (one a line)", h("textarea", { name: "factor", rows: 2, placeholder: `${Object.keys(cube.calibration.factors)[0]}=1`, spellcheck: "false" })),
    ],
  }, async (values) => calibration(await post(`${path}/calibrate`, values, { signal }), rule));
}

function calibration(found, rule) {
  const { rounded, below_target: below } = found;
  const amount = (stage) => stage.material ?? stage.design;
  const stages = [
    ["Present rule", found.before, below.before, null],
    ["Calibrated", found.after, below.count, amount(found).change],
    ...(rounded ? [[`Rounded to ${rounded.step}`, rounded.after, rounded.below_target.count, amount(rounded).change]] : []),
  ];
  const ends = [found.target_beta, ...stages.flatMap(([, beta]) => Object.values(beta))].filter(Number.isFinite);
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const share = (beta) => Math.min(Math.max((decode(beta) - low) / (high - low || 1), 0), 1);
  const spread = (beta) => {
    const element = bar([share(beta.min), share(beta.max)], [share(beta.mean), share(beta.mean)]);
    element.append(h("i", { title: "target", style: { left: `${100 * share(found.target_beta)}%` } }));
    return element;
  };
  const names = Object.keys(found.factors);
  const ships = below.ships.slice(0, 10);
  const columns = Object.keys(ships[0] ?? {}).filter((name) => name !== "target_beta");
  return [
    card("Factors", h("p", { class: "quiet" }, rule),
      facts(names.map((name) => [`${name}, ${found.free.includes(name) ? "fitted" : name in found.tied ? "tied" : "fixed"}`, fixed(found.factors[name])])),
      rounded && h("p", {}, `Rounded: ${names.map((name) => `${name} = ${label(rounded.factors[name])}`).join(", ")}.`),
      warnings(found.notes)),
    card(`β of ${count(found.ships)} ships, before and after`,
      table(["", `Range, with the mean; the target ${label(found.target_beta)} is dashed`, "Lowest", "Mean", "Highest", "Below target", words(amount(found).name)],
        stages.map(([name, beta, total, change]) =>
          [name, spread(beta), fixed(beta.min), fixed(beta.mean), fixed(beta.max), count(total), change === null ? "" : signed(change)]), 2)),
    ships.length > 0 && card("The lowest ships that stay below the target",
      table(columns.map(words), ships.map((ship) => columns.map((name) => (name === "beta" ? number(ship[name], 5) : label(ship[name])))), columns.length - 1)),
  ];
}

export function sensitivityTab(root, { path, cube, signal, screen }) {
  const quantities = cube.variables.filter(({ axes }) => !axes.includes("variable")).map(({ name }) => [name, words(name)]);
  analysis(root, { cube, screen }, {
    verb: "Analyse",
    about: "Find which axes drive a result across the fleet, and which random variables drive each case.",
    fields: field("Quantity", choice("var", quantities, cube.default)),
  }, async (values) => {
    const found = await get(`${path}/sensitivity`, values, signal);
    const inputs = Object.keys(found.swing).sort((a, b) => found.total[b] - found.total[a]);
    const variables = Object.entries(found.importance).sort(([, a], [, b]) => b.mean - a.mean);
    return [
      card(`Shares of the variance of ${words(found.var)}`,
        facts([["Cases", count(found.cases)], ["Mean", number(found.mean)], ["Standard deviation", number(Math.sqrt(found.variance))]]),
        inputs.length > 0 && table(["Input", "Dark: alone. Pale: with its interactions", "Alone", "Total", "Swing"],
          inputs.map((name) => [words(name), bar([0, found.total[name]], [0, found.first_order[name]]),
            percent(found.first_order[name]), percent(found.total[name]), number(found.swing[name].size, 3)]), 2),
        warnings(found.notes)),
      variables.length > 0 && card("Importance of the random variables, α²",
        table(["Variable", "Pale: the range over the cases. Dark: the mean", "Lowest", "Mean", "Highest"],
          variables.map(([name, { min, mean, max }]) => [words(name), bar([min, max], [mean, mean]), ...[min, mean, max].map(percent)]), 2)),
    ];
  });
}

export function scheduleTab(root, { path, cube, signal, screen }) {
  const headings = Object.fromEntries(cube.axes.map((axis) => [axis.name, titled(axis)]));
  analysis(root, { cube, screen }, {
    verb: "Schedule",
    about: "Find the age at which each case first falls below a target, and the cheapest maintenance that holds it.",
    fields: [
      field("Target β", numeric("target", cube.target_beta, { required: true })),
      field("Design life", numeric("life", null, { placeholder: "the last age" })),
      field("Axes within one ship", input("worst_over", cube.axes.some(({ name }) => name === "component") ? "component" : null, { placeholder: "none" })),
    ],
  }, async (values) => {
    const response = await request(`${path}/schedule`, { ...values, limit: SCHEDULE_ROWS }, { signal });
    const [rows, total] = [await response.json(), Number(response.headers.get("X-Total-Count"))];
    const columns = Object.keys(rows[0]);
    const cell = (name, value) => (value === null ? "–" : name === "beta" || name === "cost" ? number(value) : label(value));
    const problem = h("div");
    const whole = (text, format) => action(text, () => save(`${path}/schedule`, { ...values, format }), problem);
    return card(null,
      h("div", { class: "heading" }, h("h2", {}, `When β first falls below ${values.target}`),
        h("div", { class: "inline" }, whole("CSV", "csv"), whole("Excel", "xlsx"))),
      problem,
      warnings(JSON.parse(response.headers.get("X-Notes"))),
      total > rows.length && h("p", { class: "quiet" }, `The first ${rows.length} of ${count(total)} cases. Narrow them, or download them all.`),
      table(columns.map((name) => headings[name] ?? words(name)), rows.map((row) => columns.map((name) => cell(name, row[name]))), columns.length));
  });
}
