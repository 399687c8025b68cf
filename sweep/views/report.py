"""One self-contained page on a cube, for readers who will not open the cube."""

from __future__ import annotations

import base64
import dataclasses
import functools
import json
import logging
import os
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import jinja2
import matplotlib as mpl
import numpy as np
import xarray as xr

from sweep import __version__
from sweep.analysis.calibration.options import Changes, groups
from sweep.analysis.calibration.proposal import propose
from sweep.analysis.crosscheck import crosscheck as second_opinion
from sweep.analysis.query import Cube
from sweep.analysis.sensitivity.drivers import shares
from sweep.analysis.stages import Stages
from sweep.analysis.tally import invalid_reasons
from sweep.analysis.target import Target, is_mean, stated_targets, targets
from sweep.cube import opening
from sweep.cube.blocks import DamageError
from sweep.cube.select import Where, without_systems
from sweep.engine.cluster.connection import connect
from sweep.errors import InputError, SweepError
from sweep.study.model import Study
from sweep.views import assumptions, bars, files, findings, slices
from sweep.views.figures import STYLE, Picture, beta_text, short
from sweep.views.plot import draw
from sweep.views.proposal import percent, presented
from sweep.views.section import component_axis

T = TypeVar("T")

_MATTERS = 0.01  # the least share of the variance for an axis to be drawn
_LINES = 12
_CELLS = 45  # names down a page of maps, which stand three abreast


def report(
    cube: Cube,
    output: str | os.PathLike[str] = "report.html",
    *,
    where: Where = None,
    target: Target = None,
    target_pf: Target = None,
    factors: Changes | None = None,
    objective: str | None = None,
    round: float | None = None,
    costs: Mapping[str, float | str] | None = None,
    by: str | None = None,
    crosscheck: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Path:
    """Write the proposed rule, results, worst cases, analyses and assumptions of a cube as one page.

    A cube that adopts a rule has that rule presented, unless an option asks for a new fit. An analysis that
    cannot be done is named in the report with the reason.

    Args:
        cube: A cube's folder or s3:// URL, or what `open` returned.
        output: The HTML file.
        where: The cases to take, as in `query`.
        target: As in `calibrate`; by default the study's own.
        target_pf: As in `calibrate`.
        factors: As in `calibrate`.
        objective: As in `calibrate`.
        round: As in `calibrate`. The rounded factors are those proposed.
        costs: As in `calibrate`.
        by: An axis, each of whose labels gets a rule of its own.
        crosscheck: Solve a sample again by `auto`, as a check of accuracy.
        workers: For a calibration, as in `run`.
        scheduler: For a calibration, as in `run`.
        progress: As in `run`; the total grows as the work goes on.

    Returns:
        The path of the file.

    Example:
        >>> cube = sweep.run("abs-rule")
        >>> path = sweep.report(cube, "rule.html", round=0.05, crosscheck=False)
    """
    path = files.check_output(output, (".html", ".htm"))
    dataset = opening.open(cube)
    study = opening.study_of(dataset)
    refit = bool(factors or by) or objective is not None or round is not None
    mean = is_mean(target, target_pf)
    if study.calibration is None and (refit or costs or mean):
        raise InputError("the cube's study has no [calibration] table, so there is no rule to propose.")
    given = None if mean else targets(target, target_pf, study.limit_states)
    aims = {} if mean else stated_targets(study)
    aims |= dict.fromkeys(study.limit_states, given) if isinstance(given, float) else given or {}
    skipped: dict[str, str] = {}
    stages = Stages(progress)

    def attempt(name: str, work: Callable[[], T]) -> T | None:
        try:
            return work()
        except DamageError:
            raise
        except SweepError as error:
            if name == "calibration" and (refit or costs):  # then the proposal is what was asked for
                raise
            skipped[name] = getattr(error, "message", str(error))
            logging.getLogger("sweep").warning("The report has no %s: %s", name, skipped[name])
            return None

    def calibrate() -> list[dict[str, Any]]:
        adopted = "adopt" in study.document["calibration"] and not refit
        options: dict[str, Any] = {
            "target": target,
            "target_pf": target_pf,
            "factors": factors,
            "round": round,
            "costs": costs,
        }
        options |= {"objective": objective or "beta", "adopted": adopted, "check_rounded": True}
        with connect(None, scheduler, workers) as cluster, mpl.rc_context(STYLE):
            return [
                presented(
                    propose(
                        dataset,
                        where=chosen,
                        crosscheck=crosscheck,
                        client=cluster,
                        progress=stages.next(),
                        **options,
                    ),
                    dataset,
                    slices.describe(dataset, group),
                    adopted,
                )
                for group, chosen in groups(dataset, where, by)
            ]

    proposals = (attempt("calibration", calibrate) if study.calibration else None) or []
    if mean and len(proposals) == 1:
        aims = dict.fromkeys(study.limit_states, proposals[0]["result"].target_beta)
    states, tally = findings.by_state(dataset, where, aims)
    sensitivity = attempt("sensitivity", lambda: shares(dataset, where=where))
    # A system across axes is only a bound, and to check one is to solve every case along them.
    own = without_systems(dataset, study, [axis.name for axis in study.axes], where)
    accuracy = None
    if crosscheck:
        accuracy = attempt(
            "accuracy check", lambda: second_opinion(dataset, where=own, progress=stages.next())
        )

    same = {state["target"] for state in states}
    one = same.pop() if len(same) == 1 else None
    with mpl.rc_context(STYLE):
        draws = _pictures(dataset, study, own, aims, sensitivity.total if sensitivity else {})
        drawn = [attempt("picture", picture) for picture in draws]
        pictures = {
            "results": [figure for figure in drawn if figure],
            "sensitivity": [
                chart(dataclasses.replace(sensitivity, notes=[]), "")
                for chart, wanted in (
                    (bars.sensitivity_bars, "variance"),
                    (bars.importance_bars, "importance"),
                )
                if sensitivity and getattr(sensitivity, wanted)
            ],
        }
    notes = tally.notes("left out of every figure here, and not known to meet any target")
    page = _template().render(
        study=study,
        selection=slices.describe(dataset, where),
        target=one,
        targets=any(state["target"] is not None for state in states),
        states=states,
        counts=tally.counts,
        notes=[*notes, *(invalid_reasons(dataset, where) if tally.counts["invalid_input"] else ())],
        lowest=findings.lowest(states),
        assumed=assumptions.tables(study),
        worst=findings.worst(dataset, study, where, [state["name"] for state in states]),
        proposals=proposals,
        sensitivity=sensitivity,
        accuracy=accuracy,
        skipped=skipped,
        pictures=pictures,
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
        "beta": beta_text,
        "image": _image,
        "whole": "{:,}".format,
        "change": percent,
    }
    return environment.get_template("report.html")


def _pictures(
    dataset: xr.Dataset, study: Study, where: Where, aims: Mapping[str, float], share: Mapping[str, float]
) -> list[Callable[[], Picture]]:
    """Lines and a map over the axes that have the largest `share` of the variance, and any section."""
    var = study.analysis.solve_for or "beta"
    sizes = {dim: len(labels) for dim, labels in slices.selected(dataset, "beta", where).items()}
    varied = {axis.name: sizes[axis.name] for axis in study.axes if sizes[axis.name] > 1}
    ranked = sorted(slices.default_axes(dataset, varied), key=lambda dim: -np.nan_to_num(share.get(dim, 0)))
    ranked = [dim for dim in ranked if share.get(dim, 0) >= _MATTERS] or ranked
    numeric = [dim for dim in ranked if slices.is_numeric(dataset[dim])]
    sampled = any(axis.kind == "sampled" and axis.name in varied for axis in study.axes)
    # Of the two foremost, age or another number runs better along x than names do.
    foremost = sorted(ranked[:2], key=lambda dim: (dim != "age", dim not in numeric))
    x = next(iter(foremost), None)
    by = next((dim for dim in ranked if dim != x and sizes[dim] <= _LINES), None)
    choices: list[dict[str, Any]] = [{"kind": "bars", "x": x}]
    if x and (x in numeric or (by and sizes[x] <= _LINES)) and not sampled:
        choices = [{"kind": "lines", "x": x, "by": by}]
    rest = [dim for dim in ranked if dim not in (x, by) and (dim in numeric or sizes[dim] <= _CELLS)]
    if rest and not sampled:
        pair = rest[0], next(dim for dim in ranked if dim != rest[0])
        across, up = sorted(
            pair, key=lambda dim: (dim not in numeric, sizes[dim])
        )  # long lists read downwards
        if up in numeric or sizes[up] * -(-sizes["limit_state"] // 3) <= _CELLS:
            choices.append({"kind": "heatmap", "x": across, "y": up})
    if component_axis(study):
        choices = [choice for choice in choices if choice != {"kind": "bars", "x": component_axis(study)}]
        choices.append({"kind": "section"})
    target = aims if var == "beta" else {}
    return [functools.partial(draw, dataset, where=where, targets=target, **choice) for choice in choices]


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
