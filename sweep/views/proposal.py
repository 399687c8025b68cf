"""A calibration as a committee reads it: the sentences, tables and pictures that open the report."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.calibration.proposal import SECOND_OPINION, Proposal
from sweep.analysis.calibration.readers import rule_terms
from sweep.analysis.calibration.result import Calibration
from sweep.analysis.groups import Groups, mattering
from sweep.analysis.target import HAIR
from sweep.cube.select import label_text
from sweep.views.along_axes import Series
from sweep.views.calibration import along_axes
from sweep.views.figures import BLUE, RED, beta_text, short
from sweep.views.slices import is_numeric, titled, words

_AIMS = {
    "beta": "the {sum} of the squared distances of β from its target",
    "log_pf": "the {sum} of the squared distances of log pf from its target",
    "asymmetric": "the {sum} of 4.35 d + exp(−4.35 d) − 1, where d is β less its target, so that "
    "falling short counts for more than exceeding it",
    "material": "the {sum} of {steel}, with no ship below its target",
    "cost": "the {sum} of each ship's price and its discounted expected loss from failure",
}
_AXES = 4  # that are drawn and tabulated
_NUMBERS = 12  # labels of a numeric axis, beyond which they are put in ranges
_RANGES = 6
_NAMES = 30  # labels of any other, beyond which it gets no table
_LOWEST = 5

Part = dict[str, Any]


def presented(proposal: Proposal, dataset: xr.Dataset, title: str, adopted: bool) -> dict[str, Any]:
    """What proposal.html shows. `title` names the group of ships, where each has its own rule."""
    result, fleet = proposal.result, proposal.search.fleet
    final = result.rounded or vars(result)
    formerly = "adopted" if "adopt" in fleet.study.document["calibration"] else "present"
    names = ("former", "adopted") if adopted else (formerly, "proposed")
    alone = adopted and formerly == "adopted"  # there was no rule before it
    mean = "weighted mean" if np.ptp(fleet.weight) else "mean"
    before, after = fleet.ship_beta(fleet.beta), fleet.ship_beta(proposal.final.beta)
    every = {name: Groups(*found, fleet.weight) for name, found in fleet.axis_places().items()}
    axes = {name: every[name] for name in mattering(every, before, after)[:_AXES]}
    target = None if np.ptp(fleet.target) else float(fleet.target[0, 0])
    parts = [*_states(final, names, mean), *_costs(result, final, names, mean, alone)]
    left_out = len(fleet.states) < len(fleet.study.limit_states)
    pictures = []
    if not title:
        parts += [
            _by_group(proposal, titled(dataset[name]), groups, names, mean)
            for name, groups in axes.items()
            if is_numeric(dataset[name]) or len(groups.labels) <= _NAMES
        ]
        parts += _lowest(final, dataset, names[1])
    if axes:
        series = [Series(f"{names[0]} rule", before, RED), Series(f"{names[1]} rule", after, BLUE)][alone:]
        pictures.append(along_axes({titled(dataset[n]): g for n, g in axes.items()}, series, target, title))
    factors, stages = _factors(result, final, names, adopted), _stages(result, names, mean)
    if alone:
        factors, stages, *parts = map(
            _without_former, [factors, {**stages, "rows": stages["rows"][1:]}, *parts]
        )
    return {
        "title": title,
        "adopted": adopted,
        "alone": alone,
        "result": result,
        "final": final,
        "names": names,
        "mean": mean,
        "target": f"{result.target_beta:.4g}" + (" on average" if target is None else ""),
        "scope": " in " + " and ".join(map(words, fleet.states)) if left_out else "",
        "terms": rule_terms(fleet.study),
        "factors": factors,
        "basis": list(_basis(proposal, target, adopted, alone)),
        "stages": stages,
        "notes": [n for n in result.notes if n not in result.warnings and not n.startswith(SECOND_OPINION)],
        "pictures": pictures,
        "parts": parts,
    }


def _part(
    title: str, head: Sequence[str], rows: Sequence[Any], notes: Sequence[str] = (), labels: int = 1
) -> Part:
    return {"title": title, "head": head, "rows": rows, "notes": notes, "labels": labels}


def _without_former(part: Part) -> Part:
    """Less the columns of the former rule, and of the change from it."""
    kept = [
        at
        for at, head in enumerate(part["head"])
        if at < part["labels"] or not (head.endswith("former") or head.startswith("change of "))
    ]
    head, *rows = ([row[at] for at in kept] for row in (part["head"], *part["rows"]))
    return {**part, "head": head, "rows": rows}


def percent(change: float) -> str:
    return f"{change:+z.1%}".replace("-", "−")


def _factors(result: Calibration, final: Mapping[str, Any], names: tuple[str, str], adopted: bool) -> Part:
    columns = {names[0]: result.present_factors} if result.present_factors else {}
    columns |= {"as fitted": result.factors} if result.rounded and result.free else {}
    columns[names[1]] = final["factors"]

    def how(name: str) -> str:
        if name in result.free:
            return "fitted" + (f", on its {result.on_bound[name]} bound" if name in result.on_bound else "")
        return "" if adopted else f"tied to {result.tied[name]}" if name in result.tied else "fixed"

    def cells(values: Mapping[str, float]) -> list[str]:
        places = 2 if all(abs(round(value, 2) - value) < 1e-12 for value in values.values()) else 4
        return [f"{values[name]:.{places}f}" for name in result.factors]

    rows = zip(result.factors, *map(cells, columns.values()), map(how, result.factors), strict=True)
    return _part("", ["factor", *columns, ""], list(rows))


def _basis(proposal: Proposal, target: float | None, adopted: bool, alone: bool) -> Iterator[str]:
    result, fleet = proposal.result, proposal.search.fleet
    weighted = bool(np.ptp(fleet.weight))
    steel = words((result.material or result.design)["name"])
    aim = _AIMS[result.objective].format(sum="weighted sum" if weighted else "sum", steel=steel)
    text = f"The objective is to minimise {aim}." if result.free else "The factors are taken as given."
    if result.rounded and result.free:
        text += f" The fitted factors are then rounded to steps of {result.rounded['step']:g}."
    if target is not None:
        text += (
            f" The target is β = {target:.4g}, a probability of failure of {NormalDist().cdf(-target):.2g}."
        )
    if alone:
        text += " The study has no former rule to set beside this one."
    elif adopted:
        text += " The former rule is the study's own design, as it stands without these factors."
    elif fleet.study.analysis.solve_for:
        text += " In place of a present rule stands each ship sized exactly to its target."
    elif not result.present_factors:
        text += " The present rule has another form, so it has no factors to set beside these."
    yield text
    over = [words(name) for name in fleet.spec.worst_over]
    states = " and ".join(map(words, result.limit_states))
    yield (
        (f"Each of {result.ships:,} ships" if result.ships > 1 else "The ship")
        + f" was designed to {'this rule' if alone else 'both rules'} and analysed for the limit "
        f"state{'s' * (len(result.limit_states) > 1)} {states}"
        + (f", and counts with its lowest β over {' and '.join(over)}. " if over else ". ")
        + (
            f"Ships are weighted by {fleet.study.document['calibration']['weight']}."
            if weighted
            else "All ships weigh alike."
        )
    )


def _stages(result: Calibration, names: tuple[str, str], mean: str) -> Part:
    def row(name: str, beta: Mapping[str, float], std: float, below: int, change: str) -> list[str]:
        figures = map(beta_text, (beta["mean"], std, beta["min"], beta["max"]))
        return [name, *figures, f"{below:,} of {result.ships:,}", change]

    rows = [row(names[0], result.before, result.std["before"], result.below_target["before"], "")]
    stages = {"as fitted": vars(result)} if result.rounded and result.free else {}
    for name, stage in {**stages, names[1]: result.rounded or vars(result)}.items():
        change = percent((stage["material"] or stage["design"])["change"])
        rows.append(row(name, stage["after"], stage["std"]["after"], stage["below_target"]["count"], change))
    steel = words((result.material or result.design)["name"])
    head = [
        "rule",
        f"{mean} β of the ships",
        "standard deviation",
        "lowest β",
        "highest β",
        "ships below target",
    ]
    return _part("", [*head, f"change of {steel}"], rows)


def _states(final: Mapping[str, Any], names: tuple[str, str], mean: str) -> list[Part]:
    rows = [
        [
            words(name),
            beta_text(state["target_beta"]),
            *(beta_text(state[stage][key]) for key in ("mean", "min") for stage in ("before", "after")),
            f"{state['governs']:,}",
        ]
        for name, state in final["by_limit_state"].items()
    ]
    head = ["limit state", "target β", *(f"{what} β, {name}" for what in (mean, "lowest") for name in names)]
    return [_part("By limit state", [*head, "ships that it governs"], rows)] if len(rows) > 1 else []


def _by_group(proposal: Proposal, title: str, groups: Groups, names: tuple[str, str], mean: str) -> Part:
    search, final = proposal.search, proposal.final
    fleet, labels = search.fleet, list(map(label_text, groups.labels))
    if groups.labels.dtype.kind in "fiu" and len(labels) > _NUMBERS:
        cuts = np.array_split(np.argsort(groups.labels), _RANGES)
        place = np.empty(len(labels), np.intp)
        for at, cut in enumerate(cuts):
            place[cut] = at
        labels = [f"{labels[cut[0]]} to {labels[cut[-1]]}" for cut in cuts]
        groups = Groups(np.array(labels), place[groups.places], groups.weight)
    old, new = (
        groups.mean((search.material.of(design) if search.material else design).mean(1))
        for design in (fleet.design, final.design)
    )
    betas = [fleet.ship_beta(beta) for beta in (fleet.beta, final.beta)]
    below = groups.total((final.beta - fleet.target).min(1) < -HAIR)
    with np.errstate(all="ignore"):
        columns = [
            labels,
            [f"{share:.1%}" for share in groups.total(fleet.weight)],
            *(map(beta_text, groups.mean(beta)) for beta in betas),
            *(map(beta_text, groups.ends(beta)[0]) for beta in betas),
            [f"{n:,.0f} of {ships:,}" for n, ships in zip(below, np.bincount(groups.places), strict=True)],
            map(percent, (new - old) / np.abs(old)),
        ]
    steel = words((proposal.result.material or proposal.result.design)["name"])
    head = [
        title,
        "share of the weight",
        *(f"{what} β, {name}" for what in (mean, "lowest") for name in names),
    ]
    return _part(
        f"By {title}",
        [*head, f"ships below target, {names[1]}", f"change of {steel}"],
        list(zip(*columns, strict=True)),
    )


def _lowest(final: Mapping[str, Any], dataset: xr.Dataset, rule: str) -> list[Part]:
    ships = final["below_target"]["ships"][:_LOWEST]
    if not ships:
        return []
    dims = [name for name in ships[0] if name not in ("beta", "target_beta")]
    rows = [
        [*(label_text(ship[dim]) for dim in dims), beta_text(ship["beta"]), beta_text(ship["target_beta"])]
        for ship in ships
    ]
    head = [*(titled(dataset[dim]) for dim in dims), "β", "target β"]
    return [_part(f"The ships furthest below target under the {rule} rule", head, rows, labels=len(dims))]


def _costs(
    result: Calibration, final: Mapping[str, Any], names: tuple[str, str], mean: str, alone: bool
) -> list[Part]:
    if not (costs := final["costs"]):
        return []
    head = {
        "design": "price",
        "failure": "discounted expected loss",
        "total": "total",
        "fatalities": "expected fatalities",
    }
    rows = [
        [name, *map(short, costs[stage].values())]
        for name, stage in zip(names, ("before", "after"), strict=True)
    ][alone:]
    notes = [f"Each figure is the {mean} over the ships, for a whole life."]
    if costs["gcaf"] is not None:
        net = "" if costs["ncaf"] is None else f", or {short(costs['ncaf'])} net of the losses spared (NCAF)"
        notes.append(
            f"Each fatality that the {names[1]} rule averts costs {short(costs['gcaf'])} (GCAF){net}."
        )
    elif "fatalities" in costs["after"] and not alone:
        notes.append(f"The {names[1]} rule averts no fatalities, so it has no cost of averting one.")
    for key, what in (
        ("beta", "Free of any rule, each ship would cost least"),
        ("gcaf_beta", "One more life saved would cost the accepted sum"),
    ):
        if beta := (result.optimum or {}).get(key):
            low, middle, high = map(beta_text, beta.values())
            notes.append(f"{what} at a β of {low} to {high}, with a {mean} of {middle}.")
    return [_part("Costs", ["rule", *(head[key] for key in costs["after"])], rows, notes)]
