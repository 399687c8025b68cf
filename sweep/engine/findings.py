"""Look through a block's results for what the summary must say, while the study is at hand."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from sweep.cube.findings import CERTAIN, REASONS, Extremes, Findings
from sweep.cube.receipts import Receipt
from sweep.engine.solving.fallback import BY_FALLBACK
from sweep.engine.solving.outputs import method_array
from sweep.engine.solving.reasons import reason
from sweep.reliability.result import Status
from sweep.study.model import AxisSeries, Study

_MANY = 3  # limit states, whose lowest betas are then worth the file that findings take


def with_findings(
    receipt: Receipt, study: Study, block: tuple[slice, ...], results: Mapping[str, np.ndarray]
) -> Receipt:
    tally, beta, start = receipt.tally, results["beta"], [part.start for part in block]
    across = np.array([isinstance(state, AxisSeries) for state in study.limit_states.values()])
    estimates, systems, one_sided = tally.beta, Extremes(), Extremes()
    if across.any():
        systems, beta = Extremes.of(np.where(across, beta, np.nan), start), np.where(across, np.nan, beta)
    if "pf_cov" in results and (bound := np.isinf(results["pf_cov"])).any():
        one_sided, beta = Extremes.of(np.where(bound, beta, np.nan), start), np.where(bound, np.nan, beta)
    if beta is not results["beta"]:
        estimates = Extremes.of(beta, start)
    certain = {}
    if estimates.lowest < CERTAIN:
        counts = (beta < CERTAIN).reshape(-1, len(across)).sum(0).tolist()
        certain = {name: count for name, count in zip(study.limit_states, counts, strict=True) if count}
    method = method_array(study)
    by_fallback = int(np.count_nonzero(results[method] == BY_FALLBACK)) if method else 0
    reasons = []
    if tally.counts[Status.INVALID_INPUT]:
        ranked = first_invalid(results["status"])
        reasons = list(explained(study, ((rank, np.add(at, start).tolist()) for rank, at in ranked)))
    lowest: list[dict[str, float]] = [{}, {}]  # of estimates, and of systems
    for at, name in enumerate(study.limit_states if len(across) >= _MANY else ()):
        own = (results["beta"] if across[at] else beta)[..., at]
        lowest[int(across[at])][name] = float(np.fmin.reduce(own, axis=None))
    findings = Findings(estimates, systems, one_sided, certain, by_fallback, reasons, *lowest)
    return dataclasses.replace(receipt, tally=dataclasses.replace(tally, findings=findings))


def first_invalid(status: np.ndarray) -> Iterator[tuple[int, list[int]]]:
    """A few invalid cases, each with minus its number of invalid limit states, and in that order.

    So the case that spoils a system across axes comes before the others of that system.
    """
    ranks = -np.count_nonzero(status == Status.INVALID_INPUT, axis=-1)
    for flat in np.argsort(np.ravel(ranks), kind="stable")[:REASONS]:
        if rank := int(np.ravel(ranks)[flat]):
            yield rank, [int(at) for at in np.unravel_index(flat, status.shape[:-1])]


def explained(study: Study, ranked: Iterable[tuple[int, Sequence[int]]]) -> Iterator[list[object]]:
    """Entries for `Findings.reasons`."""
    for rank, index in itertools.islice(ranked, REASONS):
        try:
            text = reason(study, index)
        except (
            Exception
        ):  # a user's function may fail on being called again, and the results must not be lost
            continue
        if text:
            yield [rank, list(index), text]
