// Choose or edit a study, see its errors and its size, and run it.

import { get, post, request, upload } from "./api.js";
import { codeArea, lineOf } from "./code.js";
import { card, choice, facts, h, notice, show, table, warnings } from "./dom.js";
import { contentOf, recall, remember } from "./drafts.js";
import { bytes, count, counted, duration } from "./format.js";

const STUDY = "study.toml";

export async function editorScreen(root, parameters, signal) {
  const bundled = await get("studies", {}, signal);
  const verdict = h("div", { id: "verdict" });
  const attached = h("div", { class: "inline" });
  const runButton = h("button", { class: "primary", disabled: true, onclick: run }, "Run study");
  const code = codeArea(() => changed(450));
  let checking = new AbortController();
  let timer, loaded;
  let files = new Map();
  let uses = new Map(); // the attached file that takes the place of a table, by the table's key
  let remarks = []; // on how the study's file was decoded

  const send = (path, parameters, signal) =>
    post(path, { ...parameters, set: [...uses].map(([key, name]) => `${key}=${JSON.stringify(name)}`) },
      { body: upload(["study", STUDY, new Blob([code.text])], ...[...files].map((file) => ["tables", ...file])), signal });

  function changed(delay) {
    remember("editor", { text: code.text, files, uses });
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
      const size = await send("check", { estimate: false }, edited);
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
        const { seconds, bytes: size, workers } = await send("check", {}, signal);
        show(estimate, facts([[`Solving, on ${counted(workers, "core")}`, `about ${duration(seconds)}`], ["On disk", bytes(size)]]));
      } catch (error) {
        show(estimate, notice(error.message));
      }
    }
    const axes = Object.entries(size.axes).map(([name, length]) => [name, count(length)]);
    code.mark(-1);
    runButton.disabled = size.unused.length > 0;
    verdict.classList.remove("busy");
    show(verdict, card("Check",
      size.unused.length === 0 && notice("The study is valid.", "good"),
      warnings([...remarks, ...size.notes]),
      size.unused.map((name) => placesFor(name, size.tables)),
      facts([["Cases", count(size.cases)], ["Limit states", size.limit_states.length], ["Variables", size.variables.length]]),
      axes.length > 0 && table(["Axis", "Values"], axes),
      estimate));
  }

  /** What can be done with a file that the study does not read. */
  function placesFor(name, tables) {
    const use = (key, replaced) => () => {
      if (replaced !== name) files.delete(replaced);
      uses.set(key, name);
      listFiles();
      changed(0);
    };
    async function rank() {
      await remember("fleet", { name, content: files.get(name) });
      location.hash = "#/fleet";
    }
    const isTable = !/\.toml$/i.test(name);
    return h("div", { class: "options" }, h("p", { class: "quiet" }, `Before the run, say what ${name} is for:`),
      isTable && Object.entries(tables).map(([key, file]) => h("button", { onclick: use(key, file) }, `Use it as ${key.split(".")[1]}, in place of ${file}`)),
      isTable && h("button", { onclick: rank }, "It lists ships: rank them"),
      h("button", { onclick: () => remove(name) }, "Leave it out"));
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
      location.hash = `#/runs/${(await send("runs")).id}`;
    } catch (error) {
      refuse(error);
      runButton.disabled = false;
    }
  }

  /** Start again from a study and the files that come with it. */
  function start(text, given = new Map(), replacing = new Map(), notes = []) {
    [files, uses, remarks] = [given, replacing, notes];
    listFiles();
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
    const tables = new Map();
    for (const [, table] of text.matchAll(/^[^#\n]*"([\w-]+\.csv)"/gm)) tables.set(table, new Blob([await textOf(`studies/${table}`)]));
    start(text, tables);
  }

  /** The first TOML file is the study. The rest are its tables, or studies that it extends. */
  async function open(event) {
    const chosen = [...event.target.files];
    event.target.value = "";
    const study = event.target.name === "open" && chosen.find((file) => /\.toml$/i.test(file.name));
    if (study && !mayReplace()) return;
    const given = new Map(study ? [] : files);
    for (const file of chosen) if (file !== study) given.set(file.name, await contentOf(file));
    if (study) {
      const { text, notes } = await post("text", {}, { body: upload(["file", study.name, study]), signal });
      return start(text, given, new Map(), notes);
    }
    files = given;
    listFiles();
    changed(0);
  }

  function remove(name) {
    files.delete(name);
    uses = new Map([...uses].filter(([, file]) => file !== name));
    listFiles();
    changed(0);
  }

  function listFiles() {
    const role = (name) => [...uses].map(([key, file]) => file === name && `, as ${key.split(".")[1]}`);
    show(attached, [...files.keys()].map((name) =>
      h("span", { class: "chip" }, h("span", {}, name, role(name)), h("button", { class: "plain", "aria-label": `Remove ${name}`, onclick: () => remove(name) }, "×"))));
  }

  function picker(name, text) {
    const input = h("input", { type: "file", name, multiple: true, hidden: true, onchange: (event) => open(event).catch(refuse) });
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
        card("Tables", h("p", { class: "quiet" }, "The study can read the files attached here, and the bundled ones. A file replaces a table of the same name."),
          h("div", { class: "inline" }, attached, picker("tables", "Attach files…"))))));

  const draft = await recall("editor");
  if (parameters.has("from")) {
    start(await textOf(`runs/${encodeURIComponent(parameters.get("from"))}/study`));
    history.replaceState(null, "", "#/new");
  } else if (draft) start(draft.text, draft.files, draft.uses);
  else await choose("fleet");
}
