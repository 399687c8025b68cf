"""What a study may ask for. Each limit is far above real use; docs/studies.md states them all."""

from sweep.errors import InputError

STUDY_BYTES = 2_000_000
NESTING = 20  # of tables and lists in a study
EXTENDS_DEPTH = 16
NAME_LENGTH = 200
AXES = 30  # with limit_state and variable, the 32 dimensions that NumPy broadcasts
AXIS_LENGTH = 10_000_000
AXIS_VALUES = 50_000_000  # labels times parameters, on one sampled axis
RANGES = 1_000
CASES = 10**12
LEVEL_FORMULAS = 1_000  # different ones, for one parameter
PARAMETERS = 20_000
VARIABLES = 500
LIMIT_STATES = 2_000
SYSTEM_DEPTH = 50
TABLE_BYTES = 50_000_000
WORKBOOK_BYTES = 250_000_000  # unpacked
TABLE_ROWS = 1_048_576  # as many as a worksheet has
TABLE_COLUMNS = 1_000
TABLE_CELLS = 5_000_000


def at_most(count: int, limit: int, what: str, remedy: str, key: str | None = None) -> None:
    if count > limit:
        shown = f"{count:,}" if count < 10**18 else f"about 1e{int(count.bit_length() * 0.30103)}"
        raise InputError(f"{shown} {what} are more than the limit of {limit:,}. {remedy}", key=key)
