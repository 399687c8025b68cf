"""Functions of a standard normal variable, as graphs that stay accurate in both tails."""

import numpy as np

from sweep.formula.derivative import LOG_ROOT_2PI, monotone
from sweep.formula.graph import Array, Node, apply, lift, where


def ndtr(u: Array) -> Node:
    return apply("ndtr", u)


def log_density(u: Array) -> Node:
    return -0.5 * u * u - LOG_ROOT_2PI


def quantile(below: Array, above: Array) -> Node:
    """The point with these probabilities on its two sides, taken from the smaller one."""
    low = apply("ndtri_exp", np.log(np.minimum(below, above)))
    return where(below < above, low, -low)


def gumbel(u: Array) -> Node:
    """The standard Gumbel variable at the same probability: −ln(−ln Φ(u))."""

    def parts(u: Node) -> tuple[Node, Node, Node]:
        ratio = apply("mills", where(u > 0, u, -u))
        rest = 1 - np.exp(log_density(u)) * ratio
        logarithm = np.log(where(u > 0, rest, ratio))
        # Above 0, −ln Φ is the density × `scaled`, which does not underflow. Below, it is `scaled`.
        above = ratio * where(rest == 1, 1, logarithm / (rest - 1))
        return ratio, rest, where(u > 0, above, -log_density(u) - logarithm)

    def value(u: Node) -> Array:
        return -np.log(parts(u)[2]) - where(u > 0, log_density(u), 0)

    def slope(u: Node) -> Node:
        ratio, rest, scaled = parts(u)
        return 1 / (scaled * where(u > 0, rest, ratio))

    return monotone(value, u, slope)


def from_gumbel(y: Array) -> Node:
    """The inverse of `gumbel`."""
    return where(y > 30, -apply("ndtri_exp", -y), apply("ndtri_exp", -np.exp(-y)))


def largest(u: Array, count: Array) -> Node:
    """The largest of `count` standard normal variables, at the probability of `u`."""

    def value(u: Node) -> Node:
        return from_gumbel(gumbel(u) + np.log(count))

    def slope(u: Node) -> Node:
        log_ratio = apply("log_ndtr", u) * (1 / count - 1) - np.log(count)
        return np.exp(0.5 * (value(u) - u) * (value(u) + u) + log_ratio)

    return monotone(value, u, slope)


def mass(low: Array, high: Array) -> Node:
    """The probability between two points."""
    return where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))


def untruncated(z: Node, low: Node, high: Node) -> Node:
    """The inverse of `truncated`."""
    inside, kept = lift(np.clip(z, low, high)), mass(low, high)
    return quantile(mass(low, inside) / kept, mass(inside, high) / kept)


def truncated(u: Node, low: Node, high: Node) -> tuple[Node, Node]:
    """The standard normal variable cut to [low, high], at the probability of `u`; and the mass kept."""
    kept = mass(low, high)

    def value(u: Node) -> Array:
        z = quantile(ndtr(low) + kept * ndtr(u), ndtr(-high) + kept * ndtr(-u))
        return np.clip(where(abs(z) < np.inf, z, u), low, high)

    def slope(u: Node) -> Node:
        return kept * np.exp(0.5 * (value(u) - u) * (value(u) + u))

    return monotone(value, u, slope), kept
