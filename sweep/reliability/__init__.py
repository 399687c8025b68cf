"""Distributions and solvers: arrays in, arrays out."""
