"""What may be a name, and what a label."""

from sweep.errors import InputError
from sweep.study import limits

# Stored without being asked for.
RESULTS = ("beta", "pf", "status", "pf_cov", "pf_lower", "pf_upper", "annual_hazard", "partial_factor")
OPTIONAL_RESULTS = ("alpha", "design_point", "delta", "eta")
_CUBE_NAMES = (*RESULTS, "limit_state", "variable")
_FORMULA_WORDS = ("and", "or", "not", "pi", "inf")


def check_name(name: str) -> None:
    """A name that formulas can read."""
    if not name.isidentifier() or len(name) > limits.NAME_LENGTH:
        raise InputError(
            f"{name[:60]!r} is not a name. Use up to {limits.NAME_LENGTH} letters, digits and underscores, "
            "with no digit first."
        )
    if name in _FORMULA_WORDS:
        raise InputError(f"{name!r} already has a meaning in formulas. Choose another.")


def check_cube_name(name: str, also_taken: tuple[str, ...] = ()) -> None:
    """A name under which the cube stores something."""
    if name in _CUBE_NAMES or name in also_taken or name.startswith("__"):
        raise InputError(f"the cube keeps the name {name!r} for its own use. Choose another.")


def check_label(label: str) -> None:
    if not label or label != label.strip() or len(label) > limits.NAME_LENGTH or min(label) < " ":
        raise InputError(
            f"{label[:60]!r} cannot be a label. Use 1 to {limits.NAME_LENGTH} characters on one line, with "
            "no space at either end."
        )
