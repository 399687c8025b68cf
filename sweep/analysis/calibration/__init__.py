"""Partial safety factors, fitted over a fleet."""
