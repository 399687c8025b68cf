"""A fleet's ranking as a picture, a workbook or a CSV file."""

from __future__ import annotations

import os
from typing import Any

import matplotlib as mpl
import numpy as np

from sweep.analysis.ranking.order import SCOPE, Ranking
from sweep.views import files
from sweep.views.figures import BLUE, QUIET, RED, STYLE, TARGET, Picture, frame, literal
from sweep.views.tables import write_csv

_DRAWN = 30
_DECADES = 6  # of the scale, at most
_HEADINGS = {
    "pf": "Annual pf",
    "beta": "Beta",
    "limit_state": "Governs",
    "falls_in": "Falls short in",
    "age": "Age (years)",
    "modulus": "Deck modulus (m3)",
    "assumed": "Taken by default",
    **{name: f"{name.capitalize()} (m)" for name in ("length", "breadth", "depth", "draught")},
}


def write_ranking(ranking: Ranking, output: str | os.PathLike[str]) -> None:
    path = files.check_output(output, [".xlsx", ".csv", ".png", ".svg", ".pdf"])
    ending = path.suffix.lower()[1:]
    with files.replacing(path) as partial:
        if ending == "xlsx":
            _workbook(ranking).save(partial)
        elif ending == "csv":
            with partial.open("w", encoding="utf-8", newline="") as file:
                write_csv([{name: [row[name] for row in ranking.ships] for name in ranking.ships[0]}], file)
        else:
            with mpl.rc_context(STYLE):
                partial.write_bytes(_picture(ranking).render(ending))


def _picture(ranking: Ranking) -> Picture:
    ranked = [row for row in ranking.ships if row["rank"]]
    rows, short = ranked[:_DRAWN], sum(row["outcome"] == "below" for row in ranked)
    caption = f"{short:,} of {len(ranked):,} ships miss the target of {ranking.target_pf:.3g} a year."
    caption += f" The first {_DRAWN} are drawn." * (len(ranked) > _DRAWN)
    notes = [SCOPE]
    if unranked := len(ranking.ships) - len(ranked):
        notes.insert(0, f"Ships without an answer, which are not drawn: {unranked:,}.")
    if ranking.left_out:
        notes.insert(0, "Some rows of the list were left out; the workbook names them.")
    if ranking.defaults:
        notes.insert(0, "Defaults. " + " ".join(ranking.defaults))
    title = f"Annual probability of hull-girder collapse in {ranking.year}"
    figure = frame(title, caption, notes, height=0.9 + 0.25 * max(len(rows), 2))
    axes, places = figure.subplots(), np.arange(len(rows))
    pf = np.array([row["pf"] for row in rows] + [ranking.target_pf])
    low = np.clip(pf.min() / 3, pf.max() / 10**_DECADES, pf.max() / 100)  # two decades, for two labels
    colours = [RED if row["outcome"] == "below" else BLUE for row in rows]
    axes.hlines(places, low, np.maximum(pf[:-1], low), colors=colours, linewidth=1.2, alpha=0.45)
    axes.scatter(np.maximum(pf[:-1], low), places, c=colours, s=30, zorder=3, clip_on=False)
    axes.axvline(ranking.target_pf, **TARGET)
    axes.annotate(
        "target", (ranking.target_pf, 1), xycoords=axes.get_xaxis_transform(), ha="right", va="bottom"
    )
    axes.set(xscale="log", xlim=(low, 1.6 * pf.max()), ylim=(len(rows) - 0.4, -0.6))
    axes.set_xlabel("annual probability of collapse")
    axes.set_yticks(places, [f"{literal(row['ship'], 32)} ({row['built']})" for row in rows])
    axes.grid(axis="x")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    side = axes.secondary_yaxis("right")
    unsure = {"ok": ""}
    side.set_yticks(places, [row["falls_short"] + unsure.get(row["status"], " ?") for row in rows])
    side.tick_params(length=0)
    side.spines["right"].set_visible(False)
    axes.annotate("falls short", (1, 1), (4, 0), "axes fraction", "offset points", va="bottom", color=QUIET)
    return figure


def _workbook(ranking: Ranking) -> Any:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    from sweep.views.export import sheet_cell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("ranking")
    names = [name for name in ranking.ships[0] if name != "outcome"]
    headings = [_HEADINGS.get(name, name.replace("_", " ").capitalize()) for name in names]
    sheet.freeze_panes = "C2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(names))}{len(ranking.ships) + 1}"
    for at, (name, heading) in enumerate(zip(names, headings, strict=True), 1):
        texts = [len(row[name]) for row in ranking.ships if isinstance(row[name], str)]
        sheet.column_dimensions[get_column_letter(at)].width = min(max([len(heading) + 2, *texts]) + 2, 60)

    def cell(value: Any, style: str = "General", font: Font | None = None) -> Any:
        made = sheet_cell(sheet, value)
        made.number_format = style
        if font:
            made.font = font
        return made

    styles = ["0.0E+00" if name.startswith("pf") else "General" for name in names]
    styles = [
        "0.00" if isinstance(ranking.ships[-1][n], float) and s == "General" else s
        for n, s in zip(names, styles, strict=True)
    ]
    bold, red = Font(bold=True), Font(color="B2182B")
    sheet.append([cell(heading, font=bold) for heading in headings])
    for row in ranking.ships:
        font = red if row["outcome"] == "below" else None
        sheet.append([cell(row[name], style, font) for name, style in zip(names, styles, strict=True)])
    basis = f"Year {ranking.year}. Target annual pf {ranking.target_pf:.3g} (beta {ranking.target_beta:.3f})."
    pages = {"notes": [basis, *ranking.notes], "defaults": ranking.defaults, "left out": ranking.left_out}
    for title, lines in pages.items():
        if lines:
            page = book.create_sheet(title)
            page.column_dimensions["A"].width = 150
            for line in lines:
                page.append([sheet_cell(page, line)])
    return book
