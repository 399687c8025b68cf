"""Mean-value first-order second-moment reliability: g linearised at the means, over its spread."""

import numpy as np

from sweep.reliability.problem import Problem
from sweep.reliability.result import Options, Result, Status
from sweep.reliability.sampling.estimates import dot


def mvfosm(problem: Problem, options: Options) -> Result:
    """For a problem whose variables came from `as_normal`, so that u = 0 is the mean."""
    g, gradient = problem.gradient(np.zeros((problem.dim, problem.size)))
    with np.errstate(all="ignore"):
        spread = np.sqrt(dot(gradient, gradient))
        spread = np.where(
            (spread > 0) & (spread < np.inf), spread, np.nan
        )  # flat here is not safe everywhere
    beta = g / spread
    status = np.where(np.isnan(beta), Status.NOT_CONVERGED, Status.OK).astype(np.uint8)
    return Result(beta, status, -gradient / spread, beta)
