// Chooses the screen from the address: #/ (runs), #/fleet, #/survey, #/new (editor) or #/runs/ID/TAB.

import { request } from "./api.js";
import { card, field, h, notice, show } from "./dom.js";
import { editorScreen } from "./editor.js";
import { fleetScreen } from "./fleet.js";
import { runScreen } from "./run.js";
import { runsScreen } from "./runs.js";
import { surveyScreen } from "./survey.js";

const SCREENS = new Map([["new", editorScreen], ["fleet", fleetScreen], ["survey", surveyScreen]]);

let leaving = new AbortController();

async function route() {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  const [path, search] = location.hash.replace(/^#\/?/, "").split("?");
  const [screen, id, tab] = path.split("/");
  const parameters = new URLSearchParams(search);
  const root = h("div");
  show(document.querySelector("main"), root);
  document.title = "hullsweep";
  for (const link of document.querySelectorAll(".top nav a")) {
    link.classList.toggle("current", link.id === `nav-${SCREENS.has(screen) ? screen : "runs"}`);
  }
  try {
    if (SCREENS.has(screen)) await SCREENS.get(screen)(root, parameters, signal);
    else if (screen === "runs" && id) await runScreen(root, encodeURIComponent(id), tab, parameters, signal);
    else await runsScreen(root, signal);
  } catch (error) {
    if (signal.aborted) return;
    show(root, error.status === 401 ? signIn() : error.status === 404 ? missing() : notice(error.message));
    root.querySelector("input")?.focus();
  }
}

const missing = () =>
  h("section", { class: "card empty" }, h("h2", {}, "There is no such run"),
    h("p", { class: "quiet" }, "The link may be to another service, or the run was deleted."),
    h("a", { class: "button", href: "#/" }, "All runs"));

function signIn() {
  const token = h("input", { type: "password", name: "token", required: true, autocomplete: "current-password" });
  const problem = h("div");
  async function submit(event) {
    event.preventDefault();
    try {
      await request("session", {}, { method: "POST", headers: { Authorization: `Bearer ${token.value}` } });
      route();
    } catch (error) {
      show(problem, notice(error.status === 401 ? "That is not this service's token." : error.message));
    }
  }
  return h("form", { class: "sign-in", onsubmit: submit },
    card("Sign in", h("p", { class: "quiet" }, "Ask whoever started this service for its token."),
      field("Token", token), problem, h("button", { class: "primary" }, "Sign in")));
}

addEventListener("hashchange", route);
route();
