"""How large a table may be. Each limit is far above real use."""

from sweep.errors import InputError

TABLE_BYTES = 50_000_000
WORKBOOK_BYTES = 250_000_000  # unpacked
TABLE_ROWS = 1_048_576  # as many as a worksheet has
TABLE_COLUMNS = 1_000
TABLE_CELLS = 5_000_000


def at_most(count: int, limit: int, what: str, remedy: str, key: str | None = None) -> None:
    if count > limit:
        shown = f"{count:,}" if count < 10**18 else f"about 1e{int(count.bit_length() * 0.30103)}"
        raise InputError(f"{shown} {what} are more than the limit of {limit:,}. {remedy}", key=key)
