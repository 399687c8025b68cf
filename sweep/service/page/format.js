// Numbers and names as an engineer would write them.

/** JSON has no NaN or infinity: the service writes null, "inf" and "-inf". */
export const decode = (value) => (value === null ? NaN : value === "inf" ? Infinity : value === "-inf" ? -Infinity : value);

export function number(value, digits = 4) {
  value = decode(value);
  if (typeof value !== "number") return String(value);
  if (Number.isNaN(value)) return "no answer";
  if (!Number.isFinite(value)) return value > 0 ? "+∞" : "−∞";
  const size = Math.abs(value);
  const text =
    size !== 0 && (size < 1e-3 || size >= 1e7)
      ? value.toExponential(digits - 2)
      : size >= 10 ** (digits - 1) ? value.toFixed(0) : value.toPrecision(digits);
  return text.replace(/^-/, "−");
}

/** An axis label, or a round number on a scale. */
export function label(value) {
  if (typeof value !== "number") return String(value);
  const short = Number(value.toPrecision(6));
  const size = Math.abs(short);
  return (size !== 0 && (size < 1e-3 || size >= 1e7) ? short.toExponential() : String(short)).replace(/^-/, "−");
}

export const count = (value) => value.toLocaleString("en-US");

export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

export const percent = (share) => `${(100 * decode(share)).toFixed(1).replace(/^-(?=0\.0$)/, "").replace("-", "−")}%`;

/** A name as prose, unless it is a symbol with a subscript, such as k_w. */
export const words = (name) => (name === "beta" ? "β" : name[1] === "_" ? name : name.replaceAll("_", " "));

const TITLES = new Map([["beta", "reliability index β"], ["pf", "failure probability"]]);

export const titled = ({ name, units }) => (TITLES.get(name) ?? words(name)) + (units ? ` (${units})` : "");

export function duration(seconds) {
  if (seconds < 90) return `${Math.max(1, Math.round(seconds))} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function bytes(size) {
  const step = Math.min(4, Math.floor(Math.log10(Math.max(size, 1)) / 3));
  return `${Number((size / 1000 ** step).toPrecision(2))} ${["B", "kB", "MB", "GB", "TB"][step]}`;
}

export const moment = (text) => new Date(text).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
