"""What one service accepts, and the refusal that it gives beyond that."""

from dataclasses import dataclass

from sweep.errors import SweepError


@dataclass(frozen=True)
class Limits:
    cases: int = 100_000_000  # of one study
    queue: int = 50  # runs queued or running
    upload: int = 16 * 2**20  # bytes in one request
    files: int = 32  # in one upload
    page: int = 50_000  # rows in one answer to a query
    labels: int = 1_000_000  # on all the axes of a cube that the page explores
    download: int = 2_000_000  # rows in one download
    response: int = 64 * 2**20  # bytes in one JSON answer
    analyses: int = 2  # calibrations, reports and the like at work at once
    waiting: int = 8  # more of those, waiting for their turn
    seconds: float = 900  # for one of those


class Refusal(SweepError):
    """A request that the service will not serve, with the HTTP status to say so."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status
