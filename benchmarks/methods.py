"""Each method's cases a second on one core, on the ageing problem, beside OpenTURNS at the same target.

python benchmarks/methods.py [--quick] [METHOD ...]

The aims are 500 times OpenTURNS for SORM and 10 times for importance sampling. The error is the
root-mean-square error in beta over the cases that OpenTURNS solved, against `auto` at a tight target.
OpenTURNS gets the wave moment as a function of a Gumbel variable, which changes `mvfosm` alone.
"""

import argparse
import time
from pathlib import Path

import form_peers as peers
import numpy as np
import openturns as ot
from scipy.special import ndtri

import sweep
from sweep.engine.solving.evaluate import evaluate_cases

STUDY = Path(__file__).parent / "speed.toml"
COV = 0.05
# How many cases we solve, and how many OpenTURNS does: the same ones where the cost depends on pf.
CASES = {
    "mvfosm": (400_000, 500),
    "form": (400_000, 200),
    "sorm": (400_000, 200),
    "importance": (50_000, 100),
    "auto": (50_000, 0),
    "monte_carlo": (60, 60),
    "directional": (30, 30),
    "subset": (40, 40),
}

TEXT = f"z * (1 - loss * d) * y - s - wave * sqrt({peers.MODE**2} + {peers.RATE} * w)"
MARGIN = ot.ParametricFunction(ot.SymbolicFunction(["wave", "loss", *"zyswd"], [TEXT]), [0, 1], [0.0, 0.0])


def failure(modulus, still_water, limit, wave, loss):
    joint = ot.JointDistribution(
        [
            peers.lognormal(modulus, 0.04),
            peers.lognormal(234, 0.07),
            ot.Normal(still_water, 0.4 * still_water),
            ot.Gumbel(1, 0),
            peers.lognormal(limit, 0.3),
        ]
    )
    MARGIN.setParameter([wave, loss])
    margin = ot.CompositeRandomVector(MARGIN, ot.RandomVector(joint))
    search = ot.AbdoRackwitz()
    search.setStartingPoint(joint.getMean())
    return margin, ot.ThresholdEvent(margin, ot.Less(), 0.0), search


def finished(algorithm):
    algorithm.run()
    return algorithm.getResult()


def simulated(algorithm, block, blocks=10**6):
    algorithm.setBlockSize(block)
    algorithm.setMaximumOuterSampling(blocks)
    algorithm.setMaximumCoefficientOfVariation(COV)
    return finished(algorithm)


def openturns(method, row):
    margin, event, search = failure(*row)
    if method == "mvfosm":
        moments = ot.TaylorExpansionMoments(margin)
        return moments.getMeanFirstOrder()[0] / moments.getCovariance()[0, 0] ** 0.5
    if method == "form":
        return finished(ot.FORM(search, event)).getGeneralisedReliabilityIndex()
    if method == "sorm":
        return finished(ot.SORM(search, event)).getGeneralisedReliabilityIndexTvedt()
    if method == "importance":
        result = simulated(ot.PostAnalyticalImportanceSampling(finished(ot.FORM(search, event))), 256)
    elif method == "monte_carlo":
        result = simulated(ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment()), 10_000)
    elif method == "directional":
        result = simulated(ot.DirectionalSampling(event), 64)
    else:  # its size is fixed beforehand; this one gives the target at these betas
        result = simulated(ot.SubsetSampling(event), 1000, 20)
    return -ndtri(result.getProbabilityEstimate())


def timed(work):
    begin = time.process_time()
    result = np.array(work())
    return result, len(result) / (time.process_time() - begin)


def ours(method, indices, cov=COV):
    study = sweep.load(STUDY, set={"analysis.method": method, "analysis.target_cov": cov})
    evaluate_cases(study, indices[:4])  # compiles
    parts = np.array_split(indices, len(indices) // 25_000 + 1)
    return timed(lambda: np.concatenate([evaluate_cases(study, part)["beta"][:, 0] for part in parts]))


def main(methods, share):
    study = sweep.load(STUDY)
    indices = np.random.default_rng(0).integers(0, study.shape, (400_000, len(study.shape)))
    labels = {axis.name: axis.labels[at] for axis, at in zip(study.axes, indices[:500].T, strict=True)}
    rows, truth = peers.ships(**labels).tolist(), ours("auto", indices[: -(-500 // share)], 0.01)[0]
    print(f"{'method':12}{'cases/s':>12}{'error':>8}{'OpenTURNS':>12}{'error':>8}{'ratio':>10}")
    for method in methods:
        count, peer_count = (-(-count // share) for count in CASES[method])
        beta, speed = ours(method, indices[:count])
        shared = peer_count or len(truth)
        line = f"{method:12}{speed:12,.0f}{np.sqrt(np.mean((beta[:shared] - truth[:shared]) ** 2)):8.3f}"
        if peer_count:
            beta, peer = timed(lambda: [openturns(method, row) for row in rows[:shared]])  # noqa: B023
            line += f"{peer:12,.2f}{np.sqrt(np.mean((beta - truth[:shared]) ** 2)):8.3f}{speed / peer:10,.0f}"
        print(line, flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("methods", nargs="*", metavar="METHOD", help=", ".join(CASES))
    parser.add_argument("--quick", action="store_true", help="an eighth of the cases")
    options = parser.parse_args()
    ot.TBB.Disable()
    main(options.methods or CASES, 8 if options.quick else 1)
