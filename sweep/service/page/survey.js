// A thickness survey updates a ship: from its gaugings to a section table that ship-life can run.

import { post, request, saveAs, upload } from "./api.js";
import { action, card, dropZone, field, h, input, notice, numeric, show, table, warnings } from "./dom.js";
import { contentOf, recall, remember } from "./drafts.js";
import { count, label, number, words } from "./format.js";

const SECTION = "surveyed-section.csv";

export async function surveyScreen(root, parameters, signal) {
  const result = h("div", { id: "result" });
  const chosen = { survey: h("p"), section: h("p") };
  let draft = (await recall("survey")) ?? {};
  let fitting = new AbortController();

  async function change(changes) {
    draft = { ...draft, ...changes };
    remember("survey", draft);
    const given = Object.keys(chosen).filter((part) => draft[part]);
    for (const part of given) {
      const remove = h("button", { class: "plain", "aria-label": `Remove ${draft[part].name}`, onclick: () => change({ [part]: null }) }, "×");
      show(chosen[part], h("span", { class: "chip" }, draft[part].name, remove));
    }
    Object.keys(chosen).forEach((part) => draft[part] || show(chosen[part]));
    fitting.abort();
    if (!draft.survey) return show(result);
    const { signal: stale } = (fitting = new AbortController());
    show(result, h("section", { class: "card empty quiet" }, "Fitting…"));
    const body = upload(...given.map((part) => [part, draft[part].name, draft[part].content]));
    const shown = await post("fit", { age: draft.age, by: draft.by, forecast: draft.forecast }, { body, signal: stale })
      .then(findings, (error) => notice(error.message));
    if (!stale.aborted) show(result, shown);
  }

  function findings(found) {
    const problem = h("div");
    const section = new Blob([found.section_csv ?? ""], { type: "text/csv" });
    async function assess() {
      const text = await (await request("studies/ship-life", {}, { signal })).text();
      await remember("editor", { text: text.replace(/^(section\s*=\s*)"[^"]*"/m, `$1"${SECTION}"`), files: new Map([[SECTION, section]]), uses: new Map() });
      location.hash = "#/new";
    }
    const rows = (records) => {
      const names = Object.keys(records[0]);
      const cell = (value) => (typeof value === "number" && !Number.isInteger(value) ? number(value, 3) : label(value ?? "–"));
      return h("div", { class: "tall" }, table(names.map(words), records.map((record) => names.map((name) => cell(record[name])))));
    };
    return [
      card(`Wastage from ${count(found.gaugings)} readings`,
        found.groups.length > 0 && table(["Group", "Best model", "Readings", "At age", `Mean wastage${found.units ? ` (${found.units})` : ""}`, "95% interval"],
          found.groups.map(({ name, models, gaugings, forecast }) => [name, words(models[0]?.model ?? "a line, assumed"), count(gaugings),
            ...(forecast ? [label(forecast.age), number(forecast.mean, 3), `${number(forecast.lower, 3)} to ${number(forecast.upper, 3)}`] : ["", "", ""])]), 2),
        warnings(found.notes)),
      found.section_csv && card(null,
        h("div", { class: "heading" }, h("h2", {}, "Each member's corrosion rate, before and after the survey"),
          h("div", { class: "inline" }, action("Download the section", async () => saveAs(section, SECTION), problem),
            action("Open it in ship-life", assess, problem, { class: "primary" }))),
        problem, h("p", { class: "quiet" }, "In ship-life, enter this ship's main dimensions before the run."), rows(found.members)),
      found.outliers.length > 0 && card("Readings to check", rows(found.outliers)),
    ];
  }

  const zone = (part, title, about) =>
    dropZone(part, [h("strong", {}, title), h("p", { class: "quiet" }, about), chosen[part]],
      async (file) => change({ [part]: { name: file.name, content: await contentOf(file) } }));
  const option = (make, name, placeholder) => make(name, draft[name], { placeholder, onchange: ({ target }) => change({ [name]: target.value }) });
  show(root, h("div", { class: "heading" }, h("h1", {}, "Update a ship from its survey")),
    h("div", { class: "split" },
      h("div", {},
        zone("survey", "Thickness measurements", "The IACS form, or a table of wastage by age."),
        zone("section", "The ship's section", "Optional. Its members then get their own corrosion rates."),
        card(null, field("Age at the survey", option(numeric, "age", "years, if the file has none")),
          field("Group by", option(input, "by", "a column, such as location")),
          field("Forecast for the age", option(numeric, "forecast", "30")))),
      result));
  signal.addEventListener("abort", () => fitting.abort());
  await change({});
}
