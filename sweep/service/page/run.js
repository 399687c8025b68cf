// One run: its progress while it lasts, then its results.

import { calibrateTab, scheduleTab, sensitivityTab } from "./analyses.js";
import { get, poll, post, request, save } from "./api.js";
import { coloured } from "./code.js";
import { action, card, facts, h, notice, show, warnings } from "./dom.js";
import { explorerTab } from "./explorer.js";
import { count, counted, duration, words } from "./format.js";
import { rankingTab } from "./ranking.js";
import { badge, place, progress, share } from "./runs.js";

const VERIFY = "Read every block, and compute again any that is damaged";

const TABS = {
  ranking: ["Ranking", rankingTab],
  explore: ["Explore", explorerTab],
  calibrate: ["Calibrate", calibrateTab],
  sensitivity: ["Sensitivity", sensitivityTab],
  schedule: ["Schedule", scheduleTab],
  study: ["Study", studyTab],
};

export async function runScreen(root, id, tab, parameters, signal) {
  const path = `runs/${id}`;
  const [heading, problem, state, results] = [h("div"), h("div"), h("div"), h("div")];
  let run = await get(path, {}, signal);
  const screen = { report: () => ({}) }; // each tab gives the target and options that it shows, for the report
  let start; // the first progress seen, from which the rate follows

  const act = (action) => async () => {
    try {
      await update(await post(`${path}/${action}`));
    } catch (error) {
      show(problem, notice(error.message));
    }
  };

  async function report({ target: button }) {
    Object.assign(button, { disabled: true, textContent: "Writing the report…" });
    await save(`${path}/report`, screen.report()).catch((error) => show(problem, notice(error.message)));
    Object.assign(button, { disabled: false, textContent: "Report" });
  }

  async function remove() {
    if (!confirm(`Delete "${run.name}" and its results? This cannot be undone.`)) return;
    await request(path, {}, { method: "DELETE" });
    location.hash = "#/";
  }

  function showHeading() {
    document.title = `${run.name} · hullsweep`;
    show(heading,
      h("div", { class: "heading" },
        h("div", { class: "inline" }, h("h1", {}, run.name), badge(run), h("span", { class: "quiet clipped", title: run.description }, run.description)),
        h("div", { class: "inline" },
          h("a", { class: "button", href: `#/new?from=${id}` }, "Edit a copy"),
          isActive(run) ? h("button", { onclick: act("cancel") }, "Cancel run")
            : run.state === "done" ? [h("button", { onclick: act("resume"), title: VERIFY }, "Verify"), h("button", { onclick: report }, "Report")]
              : h("button", { class: "primary", onclick: act("resume") }, "Resume"),
          run.deletable && action("Delete", remove, problem))));
  }

  function showState() {
    if (run.state === "done") return show(state);
    if (run.state !== "running") start = null;
    else if (run.done) start ??= { done: run.done, time: Date.now() };
    const rate = start && run.done > start.done && (1000 * (run.done - start.done)) / (Date.now() - start.time);
    const title = { queued: `Waiting in the queue: ${place(run)}`, running: "Running", failed: "The run failed", cancelled: "Stopped before the end" };
    show(state, card(title[run.state], run.error && notice(run.error), progress(run),
      facts([["Progress", share(run)], ["Cases done", `${count(run.done)} of ${count(run.cases)}`],
        ...(rate ? [["Cases a second", count(Math.round(rate))], ["Time left", duration((run.cases - run.done) / rate)]] : [])])));
  }

  async function showResults() {
    show(results);
    if (isActive(run) || !run.done) return;
    const cube = await get(`${path}/cube`, {}, signal);
    const body = h("div");
    // A sampled axis has no order, so a line along it shows nothing.
    const applies = { ranking: cube.ranked, schedule: cube.axes.some((axis) => axis.name === "age") };
    const offered = Object.keys(TABS).filter((name) => applies[name] ?? true);
    const current = offered.includes(tab) ? tab : cube.ranked ? "ranking" : cube.sampled ? "sensitivity" : "explore";
    show(results,
      h("nav", { class: "tabs" },
        offered.map((name) => h("a", { href: `#/${path}/${name}`, class: name === current && "current" }, TABS[name][0])),
        summary(run, cube)),
      current !== "ranking" && h("p", { class: "quiet", id: "worst" }, cube.headline.join(" · ")),
      warnings(cube.reasons),
      body);
    await TABS[current][1](body, { path, cube, parameters, signal, screen });
  }

  async function update(latest, moved = latest.state !== run.state || latest.place !== run.place) {
    run = latest;
    showState();
    if (!moved) return;
    show(problem);
    showHeading();
    await showResults().catch((error) => show(results, notice(error.message)));
  }

  show(root, heading, problem, state, results);
  await update(run, true);
  poll(async () => {
    if (!isActive(run)) return;
    try {
      await update(await get(path, {}, signal));
      show(problem);
    } catch (error) {
      show(problem, notice(error.message));
    }
  }, 400, signal);
}

const isActive = (run) => run.state === "queued" || run.state === "running";

function summary(run, cube) {
  const troubled = Object.entries(cube.counts).filter(([name, total]) => total && name !== "ok");
  return h("span", { class: "summary" },
    counted(run.cases, "case"),
    troubled.length ? troubled.map(([name, total]) => [" · ", h("strong", {}, `${counted(total, "result")} ${words(name)}`)]) : " · all results ok");
}

async function studyTab(root, { path, signal }) {
  const text = await (await request(`${path}/study`, {}, { signal })).text();
  show(root, h("div", { class: "code" }, h("pre", {}, text.length < 100000 ? coloured(text) : text)));
}
