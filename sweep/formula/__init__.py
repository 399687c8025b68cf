"""Text to expression graph to values and derivatives over arrays."""
