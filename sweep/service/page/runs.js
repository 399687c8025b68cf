// The list of runs.

import { get, poll } from "./api.js";
import { card, h, notice, show, table } from "./dom.js";
import { count, moment } from "./format.js";

export const place = (run) => (run.place === 1 ? "next to start" : `number ${run.place} in line`);

export const badge = (run) => h("span", { class: `badge ${run.state}` }, run.state, run.place && `, ${place(run)}`);

export const progress = (run) => h("progress", { max: run.cases, value: run.done, "aria-label": "Progress" });

export const share = (run) => `${Math.floor((100 * run.done) / run.cases)}%`;

export async function runsScreen(root, signal) {
  const list = h("div");
  const problem = h("div");
  let shown;
  async function refresh() {
    const runs = await get("runs", {}, signal);
    show(problem);
    if (JSON.stringify(runs) !== shown) show(list, runs.length ? listing(runs) : welcome());
    shown = JSON.stringify(runs);
  }
  await refresh();
  show(root,
    h("div", { class: "heading" }, h("h1", {}, "Runs"), h("a", { class: "button primary", href: "#/new" }, "New study")),
    problem, list);
  poll(() => refresh().catch((error) => show(problem, notice(error.message))), 1500, signal);
}

function listing(runs) {
  const rows = runs.map((run) => [
    [h("a", { class: "name", href: `#/runs/${run.id}` }, run.name),
      h("div", { class: "quiet clipped" }, run.description || run.cube)],
    badge(run),
    h("span", { class: "inline" }, progress(run), share(run)),
    count(run.cases),
    moment(run.submitted),
  ]);
  return card(null, table(["Study", "State", "Progress", "Cases", "Submitted"], rows, 3));
}

const welcome = () =>
  h("section", { class: "card empty" }, h("h2", {}, "No runs yet"),
    h("p", { class: "quiet" }, "Start from a list of ships, a bundled study or your own. Cubes under the service's folder appear here too."),
    h("div", { class: "inline" }, h("a", { class: "button", href: "#/fleet" }, "Rank a fleet"), h("a", { class: "button", href: "#/new" }, "Choose a study")));
