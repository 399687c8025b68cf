"""Random variables as functions of standard normal ones: distributions and correlation."""
