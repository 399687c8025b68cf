"""Thickness measurements, and the corrosion models fitted to them."""
