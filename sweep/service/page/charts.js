// The explorer's two pictures. Each takes a slice and returns an SVG element that reports the case under the pointer.
//
// A slice is {x, y, variable, values, status}: two axes, and rows of values, one row for each label of y.

import { colourScale, css, seriesColour } from "./colours.js";
import { svg } from "./dom.js";
import { label, number, titled } from "./format.js";

const DECADES = 12; // of a logarithmic scale, at most
const LEAST_SPAN = 0.005; // of a scale, as a share of its values: a solver's noise must not look like a trend
const NARROW = 560; // px: below this, legends go under the picture
const LONGEST = 170; // px of a label, or a quarter of a narrow picture
const KEY_ROW = 18;

// Letters differ in width from script to script, so text is measured.
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: `12px ${getComputedStyle(document.body).fontFamily}` });
const widthOf = (content) => ruler.measureText(content).width;

function clip(content, room) {
  if (widthOf(content) <= room) return content;
  const letters = [...new Intl.Segmenter().segment(content)].map(({ segment }) => segment);
  while (letters.length > 1 && widthOf(`${letters.join("")}…`) > room) letters.pop();
  return `${letters.join("")}…`;
}

const isUnsure = (status) => status === "doubtful" || status === "incomplete";
const isNarrow = (size) => size.width < NARROW;
const text = (x, y, content, attributes = {}) => svg("text", { x, y, ...attributes }, content);
const legendTitle = (axis) => clip(titled(axis), LONGEST);
const labelWidth = (axis, size) =>
  Math.min(axis.labels.reduce((most, one) => Math.max(most, widthOf(label(one))), 0) + 1, isNarrow(size) ? size.width / 4 : LONGEST);

/** The least probability that is drawn to scale. */
export const floorOf = (values) => values.flat().reduce((most, value) => (value > most ? value : most), 0) / 10 ** DECADES;

/** The range of a slice, widened to hold the target and cut at `reach` from it; logarithmic for probabilities. */
function valueScale({ values, variable }, target, reach = Infinity) {
  const logarithmic = variable.name === "pf";
  const floor = logarithmic ? floorOf(values) : 0;
  const forward = logarithmic ? (value) => (value < floor ? -Infinity : Math.log10(value)) : (value) => value;
  const finite = [...values.flat().map(forward), target].filter(Number.isFinite);
  let low = finite.reduce((a, b) => Math.min(a, b), finite[0] ?? 0);
  let high = finite.reduce((a, b) => Math.max(a, b), low);
  const cut = target == null ? [] : [low < target - reach, high > target + reach];
  [low, high] = [cut[0] ? target - reach : low, cut[1] ? target + reach : high];
  const more = Math.max((LEAST_SPAN * Math.max(Math.abs(low), Math.abs(high)) || 2) - (high - low), 0) / 2;
  [low, high] = [low - more, high + more];
  const at = ticks(low, high, logarithmic && high - low > 2 ? 1 : 0);
  const name = (tick) => (logarithmic ? (10 ** tick).toExponential(Number.isInteger(tick) ? 0 : 2) : label(tick));
  const marks = at.map((tick) => [tick, name(tick)]);
  if (cut[0]) marks[0] = [low, `≤ ${label(low)}`];
  if (cut[1]) marks[marks.length - 1] = [high, `≥ ${label(high)}`];
  return { forward, low, high, ticks: marks };
}

function ticks(low, high, leastStep = 0, most = 8) {
  const rough = Math.max((high - low) / Math.min(most, 8), leastStep);
  const step = [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(rough))).find((s) => s >= rough);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

/** [position, text] for as many of an axis's labels as fit, or for round numbers along a fine, even axis. */
function labelTicks(axis, position, room, each, size) {
  const [first, last] = [axis.labels[0], axis.labels.at(-1)];
  const place = (value) => ((value - first) / (last - first)) * (axis.labels.length - 1);
  if (axis.labels.length > 60 && typeof first === "number" && axis.labels.every((one, i) => Math.abs(place(one) - i) < 1)) {
    return ticks(Math.min(first, last), Math.max(first, last), 0, room / 50).map((tick) => [position(place(tick)), label(tick)]);
  }
  const stride = Math.ceil((axis.labels.length * each) / room);
  const widest = labelWidth(axis, size);
  return axis.labels.flatMap((one, i) => (i % stride ? [] : [[position(i), clip(label(one), widest)]]));
}

/** The plotting area, with room for the labels along x: slanted where they are names too long to fit. */
function area(size, x, left, right, under = 0) {
  const width = size.width - left - right;
  const slanted = typeof x.labels[0] === "string" && (labelWidth(x, size) + 12) * x.labels.length > width;
  const bottom = size.height - under - 54 - (slanted ? 0.6 * labelWidth(x, size) : 0);
  return { left, right: left + width, top: 18, bottom, width, height: bottom - 18, slanted, size, foot: size.height - under };
}

function frame(box, xTicks, yTicks, xTitle, yTitle) {
  const slant = (at) => ({ class: "end", transform: `rotate(-35 ${at} ${box.bottom + 16})` });
  return [
    svg("path", { class: "axis", d: `M${box.left} ${box.top}V${box.bottom}H${box.right}` }),
    xTicks.map(([at, name]) => [
      svg("path", { class: "axis", d: `M${at} ${box.bottom}v5` }),
      text(at, box.bottom + 17, name, box.slanted ? slant(at) : { class: "middle" }),
    ]),
    yTicks.map(([at, name]) => [
      svg("path", { class: "axis", d: `M${box.left} ${at}h-5` }),
      text(box.left - 9, at, name, { class: "end" }),
    ]),
    text(box.left + box.width / 2, box.foot - 10, clip(xTitle, 0.8 * box.width + 40), { class: "title" }),
    text(0, 0, yTitle, { class: "title", transform: `translate(12 ${box.top + box.height / 2}) rotate(-90)` }),
  ];
}

/** The chart, which calls `hover(event, column, row)` over a case and `hover()` off it. */
function chart(box, description, parts, cursor, locate, hover) {
  const { width, height } = box.size;
  const surface = svg("rect", { class: "surface", x: box.left, y: box.top, width: box.width, height: box.height });
  const element = svg("svg", { class: "chart", width, height, role: "img", "aria-label": description }, parts, cursor, surface);
  cursor.setAttribute("visibility", "hidden");
  const point = (event) => {
    const corner = element.getBoundingClientRect();
    cursor.setAttribute("visibility", "visible");
    hover(event, ...locate(event.clientX - corner.left, event.clientY - corner.top));
  };
  surface.addEventListener("pointermove", point);
  surface.addEventListener("pointerdown", point);
  surface.addEventListener("pointerleave", (event) => {
    if (event.pointerType === "touch") return; // a finger leaves as soon as it has tapped
    cursor.setAttribute("visibility", "hidden");
    hover();
  });
  return element;
}

export function heatMap(slice, target, size, hover) {
  const { x, y, values, status } = slice;
  const box = area(size, x, labelWidth(y, size) + 38, isNarrow(size) ? 14 : 116, isNarrow(size) ? 44 : 0);
  const [w, h] = [box.width / x.labels.length, box.height / y.labels.length];
  // Numbers rise upwards; names read downwards.
  const level = typeof y.labels[0] === "string" ? (row) => row : (row) => y.labels.length - 1 - row;
  const [left, top] = [(column) => box.left + column * w, (row) => box.top + level(row) * h];
  const scale = valueScale(slice, target, 5);
  const colour = colourScale(scale.low, scale.high, target);
  const canvas = Object.assign(document.createElement("canvas"), { width: x.labels.length, height: y.labels.length });
  const pixels = new ImageData(canvas.width, canvas.height);
  const cells = [];
  let boundary = "";
  values.forEach((line, row) => line.forEach((value, column) => {
    const fill = Number.isNaN(value) ? [170, 176, 184] : colour(scale.forward(value));
    pixels.data.set([...fill, 255], 4 * (level(row) * canvas.width + column));
    const unsure = isUnsure(status[row][column]);
    const sign = Number.isNaN(value) ? (status[row][column] === "pending" ? "…" : "×") : Number.isFinite(value) ? "" : number(value);
    const written = sign || (w >= 54 && h >= 20 ? number(value, 3) : "");
    const dark = 0.3 * fill[0] + 0.59 * fill[1] + 0.11 * fill[2] < 135;
    if ((written || unsure) && w >= 11 && h >= 11) {
      cells.push(text(left(column) + w / 2, top(row) + h / 2, written + (unsure ? "?" : ""), { class: dark ? "cell light" : "cell" }));
    }
    const crosses = (other) => target != null && !Number.isNaN(value) && other !== undefined && !Number.isNaN(other) && value < target !== other < target;
    if (crosses(line[column + 1])) boundary += `M${left(column + 1)} ${top(row)}v${h}`;
    if (crosses(values[row + 1]?.[column])) boundary += `M${left(column)} ${Math.max(top(row), top(row + 1))}h${w}`;
  }));
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  const image = svg("foreignObject", { x: box.left, y: box.top, width: box.width, height: box.height }, canvas);
  const cursor = svg("rect", { class: "cursor", width: w, height: h });
  function locate(px, py) {
    const within = (index, axis) => Math.min(Math.max(Math.floor(index), 0), axis.labels.length - 1);
    const [column, row] = [within((px - box.left) / w, x), level(within((py - box.top) / h, y))];
    cursor.setAttribute("transform", `translate(${left(column)} ${top(row)})`);
    return [column, row];
  }
  const xTicks = labelTicks(x, (i) => left(i) + w / 2, box.width, box.slanted ? 22 : labelWidth(x, size) + 12, size);
  const yTicks = labelTicks(y, (i) => top(i) + h / 2, box.height, 18, size);
  const parts = [image, cells, svg("path", { class: "boundary", d: boundary }),
    frame(box, xTicks, yTicks, titled(x), titled(y)), (isNarrow(size) ? colourStrip : colourBar)(box, slice.variable, scale, colour, target)];
  return chart(box, `${titled(slice.variable)} over ${titled(x)} and ${titled(y)}`, parts, cursor, locate, hover);
}

const stops = (colour, from, to) =>
  Array.from({ length: 41 }, (_, i) => svg("stop", { offset: i / 40, "stop-color": css(colour(from + (i / 40) * (to - from))) }));

/** The colour bar of a narrow picture, which lies under it. */
function colourStrip(box, variable, { low, high, ticks: marks }, colour, target) {
  const [left, width, top] = [24, box.size.width - 48, box.foot + 8];
  const at = (value) => left + ((value - low) / (high - low)) * width;
  return [
    svg("linearGradient", { id: "ramp" }, stops(colour, low, high)),
    svg("rect", { class: "ramp", x: left, y: top, width, height: 12, fill: "url(#ramp)" }),
    marks.map(([value, name], i) => (marks.length < 6 || i % 2 === 0) && text(at(value), top + 24, name, { class: "middle" })),
    target != null && svg("path", { class: "boundary", d: `M${at(target)} ${top - 4}v19` }),
  ];
}

function colourBar(box, variable, { low, high, ticks: marks }, colour, target) {
  const left = box.right + 22;
  const at = (value) => box.bottom - ((value - low) / (high - low)) * box.height;
  return [
    svg("linearGradient", { id: "ramp", x2: 0, y2: 1 }, stops(colour, high, low)),
    svg("rect", { class: "ramp", x: left, y: box.top, width: 14, height: box.height, fill: "url(#ramp)" }),
    marks.map(([value, name]) => text(left + 21, at(value), name)),
    target != null && svg("path", { class: "boundary", d: `M${left - 4} ${at(target)}h21` }),
    text(0, 0, titled(variable), { class: "title", transform: `translate(${left + 82} ${box.top + box.height / 2}) rotate(-90)` }),
  ];
}

export function lineChart(slice, target, size, hover) {
  const { x, y, values, status } = slice;
  const box = isNarrow(size)
    ? area(size, x, 66, 10, y ? KEY_ROW * (1.5 + Math.min(Math.ceil(y.labels.length / 2), 4)) : 0)
    : area(size, x, 82, y ? Math.max(labelWidth(y, size) + 60, 1.2 * widthOf(legendTitle(y)) + 24) : 24);
  const scale = valueScale(slice, target);
  const numeric = typeof x.labels[0] === "number" && x.labels.length > 1;
  const places = numeric ? x.labels : x.labels.map((_, i) => i);
  const order = places.map((_, i) => i).sort((a, b) => places[a] - places[b]);
  const [first, last] = [places[order[0]] - (numeric ? 0 : 0.5), places[order.at(-1)] + (numeric ? 0 : 0.5)];
  const across = (place) => box.left + 12 + ((place - first) / (last - first)) * (box.width - 24);
  const up = (scaled) => box.bottom - 22 - ((scaled - scale.low) / (scale.high - scale.low)) * (box.height - 44);
  // Infinite values sit on the edge that they leave by, and cases without an answer on the floor.
  const height = (value, row) => {
    const scaled = scale.forward(value);
    const inset = 5 * (row % 4); // so that one line's signs do not hide the next one's
    return Number.isFinite(scaled) ? up(scaled) : scaled > 0 ? box.top + inset : box.bottom - 7 - inset;
  };
  const lines = values.map((line, row) => {
    const colour = seriesColour(row, values.length);
    const drawn = (column) => Number.isFinite(scale.forward(line[column]));
    const d = order.map((column, i) =>
      drawn(column) ? `${i && drawn(order[i - 1]) ? "L" : "M"}${across(places[column])} ${height(line[column], row)}h0` : "");
    const points = order.map((column) => {
      const [cx, cy, value] = [across(places[column]), height(line[column], row), line[column]];
      if (!drawn(column)) return text(cx, cy, Number.isNaN(value) ? "×" : value === Infinity ? "▲" : "▼", { class: "sign", style: { fill: colour } });
      const unsure = isUnsure(status[row][column]);
      return (unsure || !numeric || line.length <= 45) &&
        svg("circle", { cx, cy, r: unsure || !numeric ? 4.5 : 2.5, stroke: colour, "stroke-width": 1.5, fill: unsure ? "#fff" : colour });
    });
    return [numeric && svg("path", { class: "line", d: d.join(""), stroke: colour }), points];
  });
  const cursor = svg("circle", { class: "cursor", r: 7 });
  function locate(px, py) {
    const nearest = (list, distance) => list.reduce((best, _, i) => (distance(i) < distance(best) ? i : best), 0);
    const column = nearest(places, (i) => Math.abs(across(places[i]) - px));
    const row = nearest(values, (i) => Math.abs(height(values[i][column], i) - py));
    cursor.setAttribute("transform", `translate(${across(places[column])} ${height(values[row][column], row)})`);
    return [column, row];
  }
  const xTicks = numeric
    ? ticks(first, last, 0, box.width / 50).map((tick) => [across(tick), label(tick)])
    : labelTicks(x, across, box.width, box.slanted ? 22 : labelWidth(x, size) + 12, size);
  const yTicks = scale.ticks.map(([value, name]) => [up(value), name]);
  const parts = [
    yTicks.map(([at]) => svg("path", { class: "grid", d: `M${box.left} ${at}H${box.right}` })),
    frame(box, xTicks, yTicks, titled(x), titled(slice.variable)),
    target != null && [svg("path", { class: "target", d: `M${box.left} ${up(target)}H${box.right}` }),
      text(box.left + 8, up(target) - 10, `target ${label(target)}`)],
    lines,
    y && legend(box, y),
  ];
  return chart(box, `${titled(slice.variable)} against ${titled(x)}`, parts, cursor, locate, hover);
}

/** Beside the picture, or in two columns under a narrow one. Of many lines, evenly spaced ones are named. */
function legend(box, axis) {
  const { size } = box;
  const [left, top, columns, rows] = isNarrow(size)
    ? [8, box.foot + 12, 2, 4]
    : [box.right + 16, box.top + 4, 1, Math.floor((box.height - 24) / KEY_ROW)];
  const each = (size.width - left) / columns;
  const stride = Math.ceil(axis.labels.length / (rows * columns));
  return [
    text(left, top, legendTitle(axis), { class: "strong" }),
    axis.labels.map((one, i) => {
      const [x, y] = [left + each * ((i / stride) % columns), top + KEY_ROW * (1 + Math.floor(i / stride / columns))];
      return i % stride === 0 && [
        svg("path", { class: "line", d: `M${x} ${y}h18`, stroke: seriesColour(i, axis.labels.length) }),
        text(x + 26, y, clip(label(one), each - 32)),
      ];
    }),
  ];
}
