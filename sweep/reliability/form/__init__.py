"""FORM and SORM: the search for the design point, and all that guards it."""
