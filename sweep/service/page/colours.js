// Colours that stay apart for colour-blind readers: Okabe and Ito's set for lines, and two ColorBrewer ramps.

export const SERIES = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222"];

const BLUES = ["#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#0c2c84"];
const RED_TO_BLUE = ["#b2182b", "#d6604d", "#f4a582", "#fddbc7", "#f7f7f7", "#d1e5f0", "#92c5de", "#4393c3", "#2166ac"];

function ramp(stops) {
  const channels = stops.map((stop) => [1, 3, 5].map((i) => parseInt(stop.slice(i, i + 2), 16)));
  return (share) => {
    const position = Math.min(Math.max(share, 0), 1) * (stops.length - 1);
    const below = Math.min(Math.floor(position), stops.length - 2);
    return channels[below].map((low, i) => Math.round(low + (channels[below + 1][i] - low) * (position - below)));
  };
}

const [sequential, diverging] = [ramp(BLUES), ramp(RED_TO_BLUE)];

export const css = (channels) => `rgb(${channels.join(" ")})`;

/** From a value to its colour: red below a target and blue above it, or else light to dark. */
export function colourScale(low, high, target) {
  if (target == null) return (value) => sequential((value - low) / (high - low));
  const reach = Math.max(high - target, target - low);
  // Neither side is squeezed to white by a long tail on the other.
  const [below, above] = [target - low, high - target].map((span) => Math.min(reach, Math.max(span, 1)));
  return (value) => diverging(0.5 + (0.5 * (value - target)) / (value < target ? below : above));
}

export const seriesColour = (index, total) =>
  total <= SERIES.length ? SERIES[index] : css(sequential(0.25 + (0.75 * index) / (total - 1)));
