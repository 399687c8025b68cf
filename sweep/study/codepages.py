"""Which legacy code page a file is in."""

from charset_normalizer import from_bytes


def guess(data: bytes) -> str | None:
    best = from_bytes(data).best()
    return best.encoding if best else None
