// A text area for TOML, with line numbers, colours, and an error shown at its line.

import { h, show } from "./dom.js";

const TOKENS = /(#.*)|("""[^]*?"""|"(?:[^"\\\n]|\\.)*"|'[^'\n]*')|(^\[\[?[^\]\n,]+\]\]?)|(\b\d[\d_.]*(?:e[+-]?\d+)?\b)/gm;
const KINDS = ["comment", "string", "header", "numeral"];

export function coloured(text) {
  const parts = [];
  let end = 0;
  for (const match of text.matchAll(TOKENS)) {
    const kind = KINDS[match.slice(1).findIndex(Boolean)];
    parts.push(text.slice(end, match.index), h("span", { class: kind }, match[0]));
    end = match.index + match[0].length;
  }
  return [...parts, text.slice(end), "\n"];
}

/** The line, from 0, that sets a dotted key or else the nearest table above it; -1 if there is none. */
export function lineOf(text, key) {
  const path = (dotted) => dotted.replace(/\[(\d+)\]/g, ".$1").split(".").map((part) => part.trim().replace(/^["']|["']$/g, ""));
  const wanted = path(key);
  const repeats = new Map();
  let [table, best, depth] = [[], -1, 0];
  text.split("\n").forEach((line, index) => {
    const header = /^\s*\[(\[?)([^\],]+)\]\]?\s*(#.*)?$/.exec(line);
    const entry = /^\s*([^=#[{]+?)\s*=(?!=)/.exec(line);
    if (header) table = path(header[2]);
    if (header?.[1]) {
      repeats.set(header[2], (repeats.get(header[2]) ?? -1) + 1);
      table.push(String(repeats.get(header[2])));
    }
    if (!header && !entry) return;
    const here = header ? table : [...table, ...path(entry[1])];
    const shared = Math.min(here.length, wanted.length);
    if (shared > depth && here.slice(0, shared).every((part, i) => part === wanted[i])) [best, depth] = [index, shared];
  });
  return best;
}

export function codeArea(changed) {
  const numbers = h("pre", { class: "numbers", "aria-hidden": "true" });
  const colours = h("pre", { "aria-hidden": "true" });
  const marker = h("div", { class: "marker", hidden: true });
  const input = h("textarea", { name: "study", "aria-label": "Study", spellcheck: "false", wrap: "off" });
  function paint() {
    show(colours, input.value.length < 100000 ? coloured(input.value) : `${input.value}\n`);
    show(numbers, input.value.split("\n").map((_, i) => i + 1).join("\n"));
  }
  input.addEventListener("input", () => {
    marker.hidden = true;
    paint();
    changed();
  });
  const element = h("div", { class: "code editor" }, numbers, h("div", { class: "sheet" }, colours, marker, input));
  return {
    element,
    get text() {
      return input.value;
    },
    set text(value) {
      input.value = value;
      paint();
    },
    /** Show a message at a line, or none for line -1. */
    mark(line, message) {
      marker.hidden = line < 0;
      marker.dataset.line = line + 1;
      marker.style.setProperty("--line", line);
      show(marker, h("span", {}, message));
    },
    reveal: () => element.scrollTo(0, marker.offsetTop - element.clientHeight / 2),
  };
}
