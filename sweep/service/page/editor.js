// Choose or edit a study, see its errors and its size, and run it.

import { get, post, request } from "./api.js";
import { codeArea, lineOf } from "./code.js";
import { card, choice, facts, h, notice, show, table } from "./dom.js";
import { bytes, count, counted, duration } from "./format.js";

const STUDY = "study.toml";

// The draft outlives a visit to another screen, and its text a reload.
const files = new Map();
const DRAFT = "hullsweep draft";

export async function editorScreen(root, parameters, signal) {
  const bundled = await get("studies", {}, signal);
  const verdict = h("div", { id: "verdict" });
  const attached = h("div", { class: "inline" });
  const runButton = h("button", { class: "primary", disabled: true, onclick: run }, "Run study");
  const code = codeArea(() => changed(450));
  let checking = new AbortController();
  let timer, loaded;

  function form() {
    const body = new FormData();
    body.append("study", new Blob([code.text]), STUDY);
    for (const [name, file] of files) body.append("tables", file, name);
    return body;
  }

  function changed(delay) {
    if (code.text.length < 1e6) sessionStorage.setItem(DRAFT, code.text);
    checking.abort();
    clearTimeout(timer);
    verdict.classList.add("busy");
    runButton.disabled = true;
    timer = setTimeout(check, delay);
  }

  async function check() {
    checking = new AbortController();
    const { signal: edited } = checking; // a verdict on older text must never be shown
    try {
      const size = await post("check", { estimate: false }, { body: form(), signal: edited });
      if (!edited.aborted) accept(size);
    } catch (error) {
      if (!edited.aborted) refuse(error);
    }
  }

  function accept(size) {
    const estimate = h("div", {}, h("button", { onclick: measure }, "Estimate time and disk"));
    async function measure() {
      show(estimate, h("p", { class: "quiet" }, "Measuring a sample of cases…"));
      try {
        const { seconds, bytes: size, workers } = await post("check", {}, { body: form(), signal });
        show(estimate, facts([[`Solving, on ${counted(workers, "core")}`, `about ${duration(seconds)}`], ["On disk", bytes(size)]]));
      } catch (error) {
        show(estimate, notice(error.message));
      }
    }
    const axes = Object.entries(size.axes).map(([name, length]) => [name, count(length)]);
    code.mark(-1);
    runButton.disabled = false;
    verdict.classList.remove("busy");
    show(verdict, card("Check",
      notice("The study is valid.", "good"),
      size.notes.map((note) => notice(note, "warning")),
      facts([["Cases", count(size.cases)], ["Limit states", size.limit_states.length], ["Variables", size.variables.length]]),
      axes.length > 0 && table(["Axis", "Values"], axes),
      estimate));
  }

  function refuse(error) {
    const numbered = /\bline (\d+)/.exec(error.message);
    const line = error.file !== STUDY ? -1 : numbered && !error.key?.includes(".") ? numbered[1] - 1 : lineOf(code.text, error.key ?? "");
    code.mark(line, error.reason);
    verdict.classList.remove("busy");
    show(verdict, card("Check",
      notice(error.message),
      line >= 0 && h("button", { onclick: code.reveal }, `Show line ${line + 1}`)));
  }

  async function run() {
    runButton.disabled = true;
    try {
      location.hash = `#/runs/${(await post("runs", {}, { body: form() })).id}`;
    } catch (error) {
      refuse(error);
      runButton.disabled = false;
    }
  }

  function setText(text) {
    code.text = text;
    loaded = code.text;
    code.mark(-1);
    changed(0);
  }

  const mayReplace = () => code.text === loaded || confirm("Replace the text in the editor?");
  const textOf = async (path) => (await request(path, {}, { signal })).text();

  /** A bundled study comes with the bundled tables that it names. */
  async function choose(name) {
    const text = await textOf(`studies/${encodeURIComponent(name)}`);
    files.clear();
    for (const [, table] of text.matchAll(/^[^#\n]*"([\w-]+\.csv)"/gm)) files.set(table, new Blob([await textOf(`studies/${table}`)]));
    listFiles();
    setText(text);
  }

  /** The first TOML file is the study. The rest are its tables, or studies that it extends. */
  async function open(event) {
    const chosen = [...event.target.files];
    event.target.value = "";
    const study = event.target.name === "open" && chosen.find((file) => /\.toml$/i.test(file.name));
    if (study && !mayReplace()) return;
    if (study) files.clear();
    for (const file of chosen) if (file !== study) files.set(file.name, new Blob([await file.arrayBuffer()]));
    listFiles();
    if (study) setText(await study.text());
    else changed(0);
  }

  function listFiles() {
    const remove = (name) => () => {
      files.delete(name);
      listFiles();
      changed(0);
    };
    show(attached, [...files.keys()].map((name) =>
      h("span", { class: "chip" }, name, h("button", { class: "plain", "aria-label": `Remove ${name}`, onclick: remove(name) }, "×"))));
  }

  function picker(name, text) {
    const input = h("input", { type: "file", name, multiple: true, hidden: true, onchange: open });
    return [input, h("button", { onclick: () => input.click() }, text)];
  }

  const studies = choice("bundled", [["", "Start from a bundled study…"], ...bundled.map(({ name }) => [name, name])], "", (name) => {
    studies.value = "";
    if (name && mayReplace()) choose(name).catch(refuse);
  });
  show(root,
    h("div", { class: "heading" }, h("h1", {}, "New study"),
      h("div", { class: "inline" }, studies, picker("open", "Open a file…"), runButton)),
    h("div", { class: "split reversed" }, code.element,
      h("div", {}, verdict,
        card("Tables", h("p", { class: "quiet" }, "The study can read the files attached here, and the bundled ones."),
          h("div", { class: "inline" }, attached, picker("tables", "Attach files…"))))));

  if (parameters.has("from")) {
    files.clear();
    setText(await textOf(`runs/${encodeURIComponent(parameters.get("from"))}/study`));
    history.replaceState(null, "", "#/new");
  } else if (sessionStorage.getItem(DRAFT)) {
    listFiles();
    setText(sessionStorage.getItem(DRAFT));
  } else await choose("fleet");
}
