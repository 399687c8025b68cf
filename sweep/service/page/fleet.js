// From a list of ships to their ranking: drop the file, confirm its columns and units, and run it.

import { post, upload } from "./api.js";
import { action, card, choice, dropZone, h, input, notice, show, table, warnings } from "./dom.js";
import { contentOf, recall, remember } from "./drafts.js";
import { count, counted, label } from "./format.js";

const UNITS = { m: ["m", "ft", "mm"], m3: ["m3", "cm3", "m cm2", "mm3", "ft3", "in2 ft", "in3"] };
const ABOUT = "CSV, Excel or OpenDocument, one ship to a row: its name, type, year built and main dimensions. " +
  "Route, maintenance and section modulus are used if they are there.";

export async function fleetScreen(root, parameters, signal) {
  const body = h("div", { id: "columns" });
  let draft = await recall("fleet");
  let checking = new AbortController();

  function send(path, options) {
    const { name, content, columns = {}, defaults = {}, skip = false } = draft;
    const pairs = (entries) => Object.entries(entries).map(([field, text]) => `${field}=${text}`);
    const given = Object.fromEntries(Object.entries(defaults).filter(([, text]) => text));
    return post(path, { column: pairs(columns), default: pairs(given), skip_bad_rows: skip }, { body: upload(["ships", name, content]), ...options });
  }

  async function change(changes) {
    draft = { ...draft, ...changes };
    remember("fleet", draft);
    checking.abort();
    const { signal: stale } = (checking = new AbortController());
    body.classList.add("busy");
    body.querySelector("button.primary")?.setAttribute("disabled", "");
    const shown = await send("fleet/check", { signal: stale }).then(confirmation, (error) => notice(error.message));
    if (stale.aborted) return;
    body.classList.remove("busy");
    show(body, shown);
  }

  function fieldRow(field, headings) {
    const column = headings.find(({ heading }) => heading === field.heading);
    const map = (heading, units) => change({ columns: { ...draft.columns, [field.name]: heading && units ? `${heading} (${units})` : heading } });
    const labelled = (control, what) => (control.setAttribute("aria-label", `${what} ${field.title}`), control);
    const units = column && field.units &&
      choice("units", [...new Set([field.units, ...UNITS[field.wanted] ?? []])].map((one) => [one, one]), field.units, (one) => map(field.heading, one));
    const standIn = input("default", draft.defaults?.[field.name], {
      placeholder: field.default ?? "needed", title: field.default,
      onchange: ({ target }) => change({ defaults: { ...draft.defaults, [field.name]: target.value.trim() } }),
    });
    return [
      h("span", { class: "name" }, field.title),
      labelled(choice("column", [["", field.from_groups ? "the group headings" : "not in the file"], ...headings.map(({ heading }) => [heading, heading])], field.heading ?? "", (one) => map(one)), "Column for"),
      units && [labelled(units, "Unit of"), !field.units_stated && h("span", { class: "assumed" }, " assumed")],
      h("span", { class: "quiet" }, column?.samples.map(label).join(" · ")),
      field.name !== "ship" && labelled(standIn, "Default for"),
    ];
  }

  function confirmation(found) {
    const problem = h("div");
    const blocked = found.problem !== null || (found.bad_rows > 0 && !draft.skip);
    const skip = h("input", { type: "checkbox", checked: Boolean(draft.skip), onchange: () => change({ skip: skip.checked }) });
    const rank = async () => (location.hash = `#/runs/${(await send("fleet")).id}`);
    return [
      card(`Confirm the columns and units of ${draft.name}`,
        table(["", "Column", "Unit", "First values", "Where it is missing"], found.fields.map((field) => fieldRow(field, found.headings)), 5),
        found.problem && notice(found.problem),
        warnings(found.notes)),
      found.bad_rows > 0 && card(`${counted(found.bad_rows, "row")} cannot be used`,
        h("div", { class: "tall" }, table(["Row", "Ship", "Column", "Why"], found.faults.map(({ row, label, column, message }) => [row, label, column, message]), 4)),
        found.more_faults > 0 && h("p", { class: "quiet" }, `And ${count(found.more_faults)} more cells. The workbook lists them all.`),
        h("label", {}, skip, " Leave these rows out, and list them with the ranking")),
      problem,
      action(found.problem ? "Rank the ships" : `Rank ${counted(found.ships, "ship")}`, rank, problem, { class: "primary", disabled: blocked }),
    ];
  }

  async function take(file) {
    draft = {};
    await change({ name: file.name, content: await contentOf(file) });
  }

  show(root, h("div", { class: "heading" }, h("h1", {}, "Which ship first?")),
    dropZone("ships", [h("strong", {}, "Drop your list of ships here"), h("p", { class: "quiet" }, ABOUT)], take), body);
  signal.addEventListener("abort", () => checking.abort());
  if (draft) await change({});
}
