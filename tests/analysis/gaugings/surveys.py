"""Simulated surveys, whose truth is known."""

import numpy as np
import pandas as pd

TRUTHS = {
    "linear": lambda age: 0.1 * np.maximum(age - 5, 0),
    "exponential": lambda age: 2.2 * (1 - np.exp(-np.maximum(age - 4, 0) / 12)),
    "power": lambda age: 0.25 * np.maximum(age - 6, 0) ** 0.7,
    "s-shaped": lambda age: 2.5 * (1 - np.exp(-((np.maximum(age - 2, 0) / 14) ** 1.8))),
}


def scattered(random, mean, cov, error):
    spread = np.sqrt(np.log1p(cov**2))
    return mean * random.lognormal(-(spread**2) / 2, spread, np.shape(mean)) + random.normal(
        0, error, np.shape(mean)
    )


def survey(seed, truth, count=300, cov=0.5, error=0.2, ages=(2.5, 5, 7.5, 10, 12.5, 15)):
    random = np.random.default_rng(seed)
    age = random.choice(ages, count)
    gauged = np.round(18 - scattered(random, truth(age), cov, error), 1)
    return pd.DataFrame({"age": age, "original (mm)": 18.0, "thickness (mm)": gauged})
