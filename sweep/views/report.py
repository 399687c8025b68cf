"""One self-contained page on a cube, for readers who will not open the cube."""

from __future__ import annotations

import base64
import dataclasses
import functools
import json
import logging
import os
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import jinja2
import matplotlib as mpl
import numpy as np
import xarray as xr

from sweep import __version__
from sweep.analysis.calibration.calibrate import fit_factors
from sweep.analysis.crosscheck import crosscheck as second_opinion
from sweep.analysis.query import Cube, answer
from sweep.analysis.rows import rows
from sweep.analysis.sensitivity.drivers import shares
from sweep.analysis.tally import Tally
from sweep.cube import opening
from sweep.cube.blocks import DamageError
from sweep.cube.select import Where, conditions, label_text, positions, without_systems
from sweep.cube.tiles import Tiles
from sweep.engine.cluster.connection import connect
from sweep.errors import SweepError
from sweep.study.model import Study
from sweep.views import assumptions, bars, files, slices
from sweep.views.calibration import before_and_after
from sweep.views.figures import STYLE, Picture, short
from sweep.views.plot import MAX_PANELS, plot
from sweep.views.section import component_axis

T = TypeVar("T")

_WORST = 10


def report(
    cube: Cube,
    output: str | os.PathLike[str] = "report.html",
    *,
    where: Where = None,
    target: float | None = None,
    crosscheck: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Path:
    """Write the assumptions, results, worst cases, analyses and provenance of a cube as one page.

    An analysis that cannot be done is named in the report with the reason.

    Args:
        cube: A cube's folder or s3:// URL, or what `open` returned.
        output: The HTML file.
        where: The cases to take, as in `query`.
        target: A beta, by default the study's own.
        crosscheck: Solve a sample again by `auto`, as a check of accuracy.
        workers: For a calibration, as in `run`.
        scheduler: For a calibration, as in `run`.

    Returns:
        The path of the file.

    Example:
        >>> cube = sweep.run("abs-rule")
        >>> path = sweep.report(cube, "rule.html", crosscheck=False)
    """
    path = files.check_output(output, (".html", ".htm"))
    dataset = opening.open(cube)
    study = opening.study_of(dataset)
    drawn_target = slices.stated_target(study) if target is None else target
    states, tally = _results(dataset, where, drawn_target)
    skipped: dict[str, str] = {}

    def attempt(name: str, work: Callable[[], T]) -> T | None:
        try:
            return work()
        except DamageError:
            raise
        except SweepError as error:
            skipped[name] = getattr(error, "message", str(error))
            logging.getLogger("sweep").warning("The report has no %s: %s", name, skipped[name])
            return None

    calibration = accuracy = None
    if study.calibration:
        with connect(None, scheduler, workers) as cluster:
            calibration = attempt(
                "calibration",
                lambda: fit_factors(
                    dataset, target=target, where=where, crosscheck=crosscheck, client=cluster
                ),
            )
    sensitivity = attempt("sensitivity", lambda: shares(dataset, where=where))
    if crosscheck:
        # To check a system across axes is to solve every case along them, which can take longer than the run.
        own = without_systems(dataset, study, [axis.name for axis in study.axes], where)
        accuracy = attempt("accuracy check", lambda: second_opinion(dataset, where=own))

    with mpl.rc_context(STYLE):
        drawn = [attempt("picture", draw) for draw in _pictures(dataset, study, where, target)]
        pictures = {
            "results": [figure for figure in drawn if figure],
            "calibration": [before_and_after(calibration, "")] if calibration else [],
            "sensitivity": [
                draw(dataclasses.replace(sensitivity, notes=[]), "")
                for draw, wanted in (
                    (bars.sensitivity_bars, "variance"),
                    (bars.importance_bars, "importance"),
                )
                if sensitivity and getattr(sensitivity, wanted)
            ],
        }
    page = _template().render(
        study=study,
        selection=slices.describe(dataset, where),
        target=drawn_target,
        states=states,
        counts=tally.counts,
        notes=tally.notes("left out of every figure here"),
        lowest=np.fmin.reduce([state["min"] for state in states]),
        assumed=assumptions.tables(study),
        worst=_worst(dataset, study, where, [state["name"] for state in states]),
        calibration=calibration,
        sensitivity=sensitivity,
        accuracy=accuracy,
        skipped=skipped,
        pictures={name: list(map(_image, figures)) for name, figures in pictures.items()},
        provenance=_provenance(dataset),
        text=assumptions.text(study),
    )
    files.write(path, page.encode())
    return path


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "words": slices.words,
        "short": short,
        "beta": _beta,
        "whole": "{:,}".format,
        "change": "{:+z.1%}".format,
    }
    return environment.get_template("report.html")


def _beta(value: float) -> str:
    return (
        f"{value:z.3f}".replace("-", "−") if np.isfinite(value) else "–" if np.isnan(value) else short(value)
    )


def _results(dataset: xr.Dataset, where: Where, target: float | None) -> tuple[list[dict[str, Any]], Tally]:
    """Each limit state's range of beta and its counts, in one pass."""
    tiles, tally = Tiles(dataset, positions(dataset, where), ["beta", "status"]), Tally()
    names = dataset["limit_state"].values[tiles.positions["limit_state"]]
    low, high = np.full((2, len(names)), np.nan)
    total, finite, infinite, missing, below = np.zeros((5, len(names)))
    for _, arrays in tiles:
        tally.add(arrays["status"])
        beta = arrays["beta"].reshape(-1, len(names))
        low, high = np.fmin(low, np.fmin.reduce(beta)), np.fmax(high, np.fmax.reduce(beta))
        total += beta.sum(0, where=np.isfinite(beta))
        finite += np.isfinite(beta).sum(0)
        infinite += np.isinf(beta).sum(0)
        missing += np.isnan(beta).sum(0)
        below += 0 if target is None else (beta < target).sum(0)
    counted = {"cases": finite + infinite + missing, "infinite": infinite, "missing": missing, "below": below}
    states = [
        {
            "name": name,
            "min": low[at],
            "mean": total[at] / finite[at] if finite[at] else np.nan,
            "max": high[at],
            **{key: int(counts[at]) for key, counts in counted.items()},
        }
        for at, name in enumerate(names)
    ]
    return states, tally


def _worst(dataset: xr.Dataset, study: Study, where: Where, states: list[str]) -> dict[str, Any]:
    """Of each limit state where they are few, so that one does not crowd out the others."""
    groups = [[name] for name in states] if len(states) <= MAX_PANELS else [states]
    found = [
        row
        for group in groups
        for row in rows(
            answer(
                dataset,
                var=["beta", "pf", "status"],
                where={**conditions(where), "limit_state": group},
                worst=max(_WORST // len(groups), 1),
            )
        )
    ]
    dims = [str(dim) for dim in dataset["beta"].dims]
    lines = [
        [
            *(
                "all" if dim in study.combined_over(row["limit_state"]) else label_text(row[dim])
                for dim in dims
            ),
            _beta(float(row["beta"])),
            f"{row['pf']:.2e}",
            row["status"],
        ]
        for row in sorted(found, key=lambda row: float(row["beta"]))
    ]
    return {
        "head": [*(slices.titled(dataset[dim]) for dim in dims), "β", "pf", "status"],
        "rows": list(dict.fromkeys(map(tuple, lines))),  # a system across an axis repeats along it
    }


def _pictures(
    dataset: xr.Dataset, study: Study, where: Where, target: float | None
) -> list[Callable[[], Any]]:
    """The pictures that suit this cube's axes."""
    sizes = {dim: len(labels) for dim, labels in slices.selected(dataset, "beta", where).items()}
    numeric = [axis.name for axis in study.axes if axis.kind == "numeric" and sizes[axis.name] > 1]
    first = slices.default_axes(dataset, {name: sizes[name] for name in numeric})[:1]
    choices: list[dict[str, Any]] = [{"kind": "lines", "x": first[0]} if first else {"kind": "bars"}]
    if len(numeric) > 1:
        choices.append({"kind": "heatmap"})
    if component_axis(study):
        choices.append({"kind": "section"})
    target = None if study.analysis.solve_for else target
    return [functools.partial(plot, dataset, where=where, target=target, **choice) for choice in choices]


def _image(figure: Picture) -> dict[str, str]:
    return {"title": figure.texts[0].get_text(), "data": base64.b64encode(figure.render("svg")).decode()}


def _provenance(dataset: xr.Dataset) -> dict[str, str]:
    name = Path(dataset.encoding.get("source", "in memory")).name
    software = json.loads(dataset.attrs["software"])
    return {
        "Cube": f"{name}, format {dataset.attrs['format_version']}",
        "Digest of the study": dataset.attrs["study_digest"],
        "Computed with": ", ".join(f"{name} {version}" for name, version in software.items()),
        "Report written": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, by hullsweep {__version__}",
    }
