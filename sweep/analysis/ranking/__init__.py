"""From an owner's list of ships to the order in which they need attention."""
