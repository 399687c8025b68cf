// A fleet's ships, the likeliest to collapse first.

import { bar } from "./analyses.js";
import { get, save } from "./api.js";
import { action, card, facts, field, h, input, notice, numeric, show, table, warnings } from "./dom.js";
import { count, words } from "./format.js";

const SHOWN = 200;
const DECADES = 6; // of the bars, at most

export async function rankingTab(root, { path, parameters, signal, screen }) {
  const [summary, list, notes, problem] = [h("div"), h("div", { id: "ranking" }), h("div"), h("div")];
  const target = numeric("target_pf", parameters.get("target_pf"), { min: 0, max: 1, onchange: load });
  const year = numeric("year", parameters.get("year"), { step: 1, onchange: load });
  const find = input("find", null, { type: "search", placeholder: "any part of a name", oninput: draw });
  const options = () => ({ target_pf: target.value, year: year.value });
  let ranking;
  screen.report = () => ({ target_pf: target.value });

  async function load() {
    try {
      ranking = await get(`${path}/ranking`, options(), signal);
    } catch (error) {
      ranking = null;
      [summary, list, notes].forEach((part) => show(part));
      return show(problem, notice(error.message));
    }
    [target.value, year.value] = [Number(ranking.target_pf.toPrecision(6)), ranking.year];
    history.replaceState(null, "", `#/${path}/ranking?${new URLSearchParams(options())}`);
    const total = (outcome) => ranking.ships.filter((ship) => ship.outcome === outcome).length;
    const unknown = ranking.ships.filter((ship) => ship.pf === null).length;
    show(problem);
    show(summary, facts([["Ships", count(ranking.ships.length)], [`Short of the target in ${ranking.year}`, count(total("below"))],
      ["Fall short later", count(total("falls"))], ...(unknown ? [["Without an answer", count(unknown)]] : [])]));
    show(notes, warnings(ranking.notes),
      card("What stood in for missing data", ranking.defaults.length ? h("ul", {}, ranking.defaults.map((text) => h("li", {}, text))) : "Nothing: the list gave it all."),
      ranking.left_out.length > 0 && card("Rows that were left out", h("ul", { class: "tall" }, ranking.left_out.map((text) => h("li", {}, text)))));
    draw();
  }

  function draw() {
    if (!ranking) return;
    const logs = [ranking.target_pf, ...ranking.ships.map((ship) => ship.pf)].filter((pf) => pf > 0).map(Math.log10);
    const high = logs.reduce((a, b) => Math.max(a, b)) + 0.1;
    const low = Math.max(logs.reduce((a, b) => Math.min(a, b)) - 0.5, high - DECADES);
    const share = (pf) => Math.max((Math.log10(pf) - low) / (high - low), 0);
    const risk = (ship) => {
      const element = ship.pf === null ? bar() : bar([0, share(ship.pf)]);
      element.classList.toggle("short", ship.outcome === "below");
      element.append(h("i", { title: "target", style: { left: `${100 * share(ranking.target_pf)}%` } }));
      return element;
    };
    const ships = ranking.ships.filter(({ ship }) => ship.toLowerCase().includes(find.value.trim().toLowerCase()));
    show(list,
      table(["", "Ship", "Annual pf", "Falls short", "Logarithmic; the target is dashed", "Governs", "Type", "Built", "Route", "Maintenance"],
        ships.slice(0, SHOWN).map((ship) => [
          ship.rank ?? "–", h("bdi", { class: "name" }, ship.ship),
          h("span", { class: "number" }, ship.pf === null ? "no answer" : ship.pf.toExponential(1), ship.status !== "ok" && ` (${words(ship.status)})`),
          h("span", { class: "number" }, ship.falls_short), risk(ship), ship.limit_state, ship.type, ship.built, ship.route, ship.maintenance,
        ]), 10),
      ships.length > SHOWN && h("p", { class: "quiet" }, `The first ${SHOWN} of ${count(ships.length)} ships. Search for others, or download them all.`));
  }

  const download = (text, format) => action(text, () => save(`${path}/ranking`, { ...options(), format }), problem);
  show(root,
    card(null,
      h("div", { class: "heading" }, h("h2", {}, "Ships by their annual probability of hull-girder collapse"),
        h("div", { class: "inline" }, download("Excel", "xlsx"), download("CSV", "csv"), download("Picture", "png"))),
      h("div", { class: "inline" }, field("Target annual pf", target), field("Year", year), field("Find a ship", find)),
      problem, summary, list),
    notes);
  await load();
}
