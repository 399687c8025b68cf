"""Limit states that rounding or noise has made a staircase, and those that call outside programs."""
