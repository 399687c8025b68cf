"""What all pictures share: the look, the frame of titles and notes, and writing them."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.text import Text

from sweep.cube.findings import CERTAIN
from sweep.views.fonts import any_weight, choose_fonts

INK, QUIET, RULE, MISSING = "#17232f", "#5b6876", "#e3e8ed", "#aab0b8"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222")
BLUE, RED, PALE = SERIES[0], SERIES[1], "#a9cfe8"
TARGET: dict[str, Any] = {"color": INK, "linestyle": (0, (5, 3)), "linewidth": 1.1}

STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "text.color": INK,
    "text.usetex": False,
    "axes.edgecolor": "#9aa6b2",
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "grid.color": RULE,
    "xtick.color": QUIET,
    "ytick.color": QUIET,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.title_fontsize": 9,
}

Targets = float | Mapping[str, float] | None  # one for all panels, or one for each limit state

# Scales of beta end where pf rounds to 1. How far below says only how the limit state was written.
FLOOR = -8.0

_REACH = 5  # how far from the target the colours of beta go
_DECADES = 12  # of a logarithmic scale, at most
_LEAST_SPAN = 0.005  # of a linear one, as a share of its values
_LINE = 0.17  # inches for a line of small text


class Picture(Figure):
    """A figure that pyplot knows nothing of, so it needs no screen and no closing."""

    def savefig(self, fname: Any, **options: Any) -> None:
        """With fonts for every script in the labels. An SVG leaves to its viewer those that none here has."""
        with any_weight(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            with mpl.rc_context({} if choose_fonts(self.findobj(Text)) else {"svg.fonttype": "none"}):
                super().savefig(fname, **options)

    def render(self, format: str) -> bytes:
        buffer = io.BytesIO()
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
        with mpl.rc_context({**STYLE, "svg.hashsalt": "hullsweep", "pdf.fonttype": 42}):
            self.savefig(buffer, format=format, dpi=150, metadata=undated)
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        return self.render("png")


def frame(
    title: str, caption: str, notes: Sequence[str], *, height: float = 3.4, width: float = 8.6
) -> Picture:
    """An empty figure with a title and caption above, notes below, and `height` inches between for axes."""
    titles = textwrap.wrap(title[:1].upper() + title[1:], int(width * 8.8))
    above = textwrap.wrap(caption, int(width * 13))
    below = [line for note in notes for line in textwrap.wrap(note, int(width * 13.8))]
    top, bottom = (
        0.2 + 0.22 * len(titles) + _LINE * len(above),
        0.04 + _LINE * len(below) + 0.04 * bool(below),
    )
    total = top + height + bottom
    figure = Picture((width, total), facecolor="white")
    figure.set_layout_engine("constrained", rect=(0.01, bottom / total, 0.98, height / total))
    for lines, down, style in (
        (titles, 0.12, {"size": 12, "weight": "bold"}),
        (above, 0.14 + 0.22 * len(titles), {"size": 9, "color": QUIET}),
        (below, top + height + 0.03, {"size": 8.5, "color": QUIET}),
    ):
        if lines:
            figure.text(0.015, 1 - down / total, "\n".join(map(literal, lines)), style, va="top")
    return figure


def panels(figure: Figure, count: int, **shared: Any) -> list[Axes]:
    """Axes in rows of up to three."""
    rows, columns = grid(count)
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return axes[:count]


def target_of(target: Targets, state: object) -> float | None:
    return target.get(str(state)) if isinstance(target, Mapping) else target


def grid(count: int) -> tuple[int, int]:
    columns = 2 if count == 4 else min(count, 3)
    return -(-count // columns), columns


def literal(text: str, length: int | None = None) -> str:
    """A label that matplotlib will show as it is, not as mathematics."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if length and len(text) > length:
        text = text[: length - 1] + "…"
    return text.replace("$", r"\$")


def short(value: float, var: object = None) -> str:
    """A result to about three digits."""
    if var == "beta" and -np.inf < value < CERTAIN:
        return f"< {CERTAIN:.2f}".replace("-", "−")
    if not np.isfinite(value):
        return "no answer" if np.isnan(value) else "+∞" if value > 0 else "−∞"
    size = abs(value)
    style = ".2f" if size == 0 or 0.1 <= size < 100 else ",.0f" if 100 <= size < 1e7 else ".3g"
    return format(value, style).replace("-", "−")


def beta_text(value: float) -> str:
    """A beta to three decimals, where it has a meaning."""
    if not CERTAIN <= value < np.inf:
        return "–" if np.isnan(value) else short(value, "beta")
    return f"{value:z.3f}".replace("-", "−")


def logarithmic_floor(var: object, values: np.ndarray) -> float | None:
    """Where a logarithmic scale ends, for probabilities that span more than a decade. Else None."""
    positive = values[values > 0]
    if var != "pf" or not positive.size or positive.max() <= 10 * positive.min():
        return None
    return max(positive.min(), positive.max() / 10**_DECADES)


def is_geometric(labels: np.ndarray) -> bool:
    """Whether sorted labels rise by one ratio, over a decade or more, and so suit a logarithmic axis."""
    if len(labels) < 4 or not 0 < 10 * labels[0] <= labels[-1] < np.inf:
        return False
    ratios = labels[1:] / labels[:-1]
    return bool(np.allclose(ratios, ratios[0], rtol=1e-3))


def span(values: np.ndarray) -> tuple[float, float]:
    """The ends of a linear scale, far enough apart that a solver's noise does not look like a trend."""
    low, high = values.min(), values.max()
    least = _LEAST_SPAN * max(abs(low), abs(high)) or 2
    more = max(least - (high - low), 0) / 2
    return low - more, high + more


class Colours:
    """Red below a target and blue above it, or else light to dark. Grey is for no answer."""

    def __init__(self, array: xr.DataArray, target: float | None) -> None:
        values = np.maximum(array.values, FLOOR) if array.name == "beta" else array.values
        floor = logarithmic_floor(array.name, values)
        usable = values[np.isfinite(values) & ((values > 0) | (floor is None))]
        low, high = span(usable if usable.size else np.array([target or 0.0]))
        self.norm = LogNorm(floor, high) if floor else Normalize(low, high)
        if target is None:
            name = {"pf": "YlOrRd", "beta": "YlOrRd_r"}.get(str(array.name), "YlGnBu")
        elif not (values < target).any():
            name = "Blues"
        elif not (values >= target).any():
            name = "Reds_r"
        else:
            # Neither side is squeezed to white by a long tail, on that side or on the other.
            least = np.clip(max(high - target, target - low), 0.01, 1)
            below, above = np.clip([target - low, high - target], least, _REACH)
            name, self.norm = "RdBu", TwoSlopeNorm(target, target - below - 1e-9, target + above + 1e-9)
        # White stands for the target, so a scale that lies wholly on one side keeps clear of it.
        ends = {"Blues": (0.25, 1), "Reds_r": (0, 0.75)}.get(name, (0, 1))
        self.map = ListedColormap(mpl.colormaps[name](np.linspace(*ends, 256))).with_extremes(bad=MISSING)
        beyond = (self.norm(usable) < -1e-9).any() + 2 * (self.norm(usable) > 1 + 1e-9).any()
        self._extend = ("neither", "min", "max", "both")[beyond]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return self.map(self.norm(np.clip(values, self.norm.vmin, self.norm.vmax)))

    def bar(self, axes: Axes, label: str, **options: Any) -> None:
        bar = axes.figure.colorbar(
            ScalarMappable(self.norm, self.map), ax=axes, label=literal(label), extend=self._extend, **options
        )
        if isinstance(self.norm, TwoSlopeNorm):
            upright = bar.orientation == "vertical"
            (bar.ax.set_yscale if upright else bar.ax.set_xscale)("linear")
            (bar.ax.axhline if upright else bar.ax.axvline)(self.norm.vcenter, color=INK, linewidth=1.6)


def ink_on(fills: np.ndarray) -> np.ndarray:
    """The colour of text that can be read on each fill."""
    return np.where(fills[..., :3] @ [0.3, 0.59, 0.11] < 0.5, "white", INK)
