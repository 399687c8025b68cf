"""The speed studies solved without hullsweep: by OpenTURNS, and by NumPy written for this one problem."""

import math

import numpy as np
import openturns as ot
from scipy import special

ot.Log.Show(ot.Log.NONE)

MAINTENANCE = {"low": (0.71, 100), "normal": (1.03, 15.1), "high": (1.29, 10.2)}
# An upcrossing variable of mean 1 and CoV 0.09 is sqrt(MODE² + RATE × a standard Gumbel variable).
SPREAD = 0.09 * math.sqrt(6) / math.pi
MODE = 1 - np.euler_gamma * SPREAD
RATE = 2 * MODE * SPREAD


def ships(length, block_coefficient, wastage_limit, coating_life, age, maintenance):
    """One row per case: modulus, still-water moment, wastage limit, wave moment, loss per mm of limit."""
    factor, interval = np.array([MAINTENANCE[level] for level in maintenance]).T
    c1 = 10.75 - np.maximum((300 - length) / 100, 0) ** 1.5 - np.maximum((length - 350) / 150, 0) ** 1.5
    c_st = np.select(
        [length <= 110, length <= 160, length <= 210],
        [60.6 + (110 - length) / 4.71, 55.3 + (160 - length) / 9.43, 53.3 + (210 - length) / 25.49],
        53.3 - np.maximum(length - 250, 0) / 18.21,
    )
    modulus = 1e-6 * c1 * length**3 / 6 * (block_coefficient + 0.7)
    still_water = 0.6e-6 * c_st * length**3.5 / 6 * (block_coefficient + 0.5)
    cycles, coating = np.floor(age / interval), coating_life * factor
    exposure = cycles * np.maximum(interval - coating, 0) + np.maximum(age - cycles * interval - coating, 0)
    loss = -np.expm1(-exposure / 15.2) / (17 + (length - 190) * 2.45 / 134.5)
    return np.column_stack([modulus, still_water, wastage_limit, 110 * modulus, loss])


def lognormal(mean, cov):
    return ot.LogNormalMuSigma(mean, mean * cov).getDistribution()


def nearest_point(function, solver=ot.AbdoRackwitz):
    search = solver(ot.NearestPointProblem(function, 0.0))
    origin = [0.0] * function.getInputDimension()
    search.setStartingPoint(origin)
    search.run()
    return math.copysign(search.getResult().getOptimalPoint().norm(), function(origin)[0])


def openturns(study, rows, solver=ot.AbdoRackwitz):
    """A bare NearestPointProblem per case. Whatever all cases share is built once."""
    names, factors, products = ["z", "y", "s", "w", "d"], [], ["", "", ""]
    if study == "speed-twenty":
        groups = lognormal(1, 0.02), ot.Normal(1, 0.03), ot.GumbelMuSigma(1, 0.02).getDistribution()
        factors = [group for group in groups for _ in range(5)]
        names += [f"f{i}" for i in range(15)]
        products = ["".join(f"f{5 * group + i} * " for i in range(5)) for group in range(3)]
    text = "{}z * (1 - loss * d) * y - {}s - {}wave * sqrt({} + {} * w)".format(*products, MODE**2, RATE)
    g = ot.ParametricFunction(ot.SymbolicFunction(["wave", "loss", *names], [text]), [0, 1], [0.0, 0.0])
    skewed = study == "speed-weibull-gamma"
    strength = ot.WeibullMinMuSigma(234, 234 * 0.07, 0).getDistribution() if skewed else lognormal(234, 0.07)
    gumbel, copula = ot.Gumbel(1, 0), ot.IndependentCopula(len(names))
    if study == "speed-correlated":  # Nataf's correlations have closed forms for these pairs
        matrix = ot.CorrelationMatrix(5)
        matrix[0, 1] = math.log1p(0.4 * 0.04 * 0.07) / math.sqrt(math.log1p(0.04**2) * math.log1p(0.07**2))
        matrix[2, 4] = 0.3 * 0.3 / math.sqrt(math.log1p(0.3**2))
        copula = ot.NormalCopula(matrix)
    betas = []
    for modulus, still_water, limit, wave, loss in rows.tolist():
        wastage = ot.Gamma((limit / 0.6) ** 2, limit / 0.36) if skewed else lognormal(limit, 0.3)
        marginals = [
            lognormal(modulus, 0.04),
            strength,
            ot.Normal(still_water, 0.4 * still_water),
            gumbel,
            wastage,
        ]
        joint = ot.JointDistribution(marginals + factors, copula)
        g.setParameter([wave, loss])
        betas.append(
            nearest_point(ot.ComposedFunction(g, joint.getInverseIsoProbabilisticTransformation()), solver)
        )
    return np.array(betas)


def openturns_by_hand(rows):
    """OpenTURNS's optimiser alone, on a formula that was carried into standard normal space by hand."""

    def unit(cov, u):
        return f"exp({math.sqrt(math.log1p(cov**2))} * {u}) / {math.sqrt(1 + cov**2)}"

    text = (
        f"z * {unit(0.04, 'u0')} * (1 - loss * d * {unit(0.3, 'u4')}) * 234 * {unit(0.07, 'u1')}"
        f" - s * (1 + 0.4 * u2) - wave * sqrt({MODE**2} - {RATE} * log(-log(0.5 + 0.5 * erf(u3 / sqrt(2)))))"
    )
    names = ["z", "s", "d", "wave", "loss", *(f"u{i}" for i in range(5))]
    g = ot.ParametricFunction(ot.SymbolicFunction(names, [f"({text}) / wave"]), range(5), [0.0] * 5)
    betas = []
    for row in rows.tolist():
        g.setParameter(row)
        betas.append(nearest_point(g))
    return np.array(betas)


def numpy_by_hand(rows):
    """Plain HL–RF with the exact gradient, from a cold start, 4,096 cases at a time. It gives beta alone."""
    covs = np.array([0.04, 0.07, 0.3])
    (a, b, c), (ka, kb, kc) = np.sqrt(np.log1p(covs**2)), 1 / np.sqrt(1 + covs**2)
    betas = []
    for first in range(0, len(rows), 4096):
        modulus, still_water, limit, wave, loss = rows[first : first + 4096].T.copy()
        u = np.zeros((4, len(modulus)))  # the two strength variables act as one
        for _ in range(50):
            capacity = 234 * ka * kb * modulus * np.exp(math.hypot(a, b) * u[0])
            lost = capacity * loss * limit * kc * np.exp(c * u[3])
            below = special.ndtr(u[2])
            hazard = -np.log(below)
            root = np.sqrt(MODE**2 - RATE * np.log(hazard))
            g = capacity - lost - still_water * (1 + 0.4 * u[1]) - wave * root
            rise = RATE * np.exp(-0.5 * u[2] ** 2) / (2 * math.sqrt(2 * math.pi) * below * hazard * root)
            slopes = np.array(
                [math.hypot(a, b) * (capacity - lost), -0.4 * still_water, -wave * rise, -c * lost]
            )
            length = np.sqrt((slopes**2).sum(axis=0))
            beta = (g - (slopes * u).sum(axis=0)) / length
            u, before = slopes * (-beta / length), u
            if abs(u - before).max() < 1e-3:
                break
        betas.append(beta)
    return np.concatenate(betas)
