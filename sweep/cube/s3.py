"""A cube's files on S3. Each process takes the endpoint and the credentials from its own settings."""

import contextlib
import math
import os
import re
import time
from collections.abc import Callable, Iterable
from datetime import timedelta
from typing import Any, TypeVar

from sweep.cube.s3_credentials import access
from sweep.cube.store import Data, StoreError
from sweep.errors import InputError, needs_extra

try:
    from obstore.exceptions import AlreadyExistsError, BaseError, NotSupportedError
    from obstore.store import S3Store
except ImportError:
    raise needs_extra("A cube on S3", "s3") from None

T = TypeVar("T")

# obstore retries a request as it was first signed, and credentials may have only five minutes left. So it
# gets short rounds, and each round is a new request.
_ROUND_SECONDS, _ROUND_RETRIES = 240, 3


class Bucket:
    def __init__(self, url: str, patience: float) -> None:
        parts = re.fullmatch(r"s3://([\w.-]+)/+([^?#]*[^?#/])/*", url)
        if not parts:  # not quoted, since it may hold a secret
            raise InputError(
                "Name a cube on S3 as s3://BUCKET/NAME, and keep credentials in the environment."
            )
        self.name = self.url = f"s3://{parts[1]}/{parts[2]}"
        try:
            granted = access()
        except InputError as error:
            raise error.at(self.name) from None
        names = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")
        endpoint = next(filter(None, map(os.environ.get, names)), granted.endpoint)
        if endpoint and not re.fullmatch(r"https?://[\w.\[\]:-]+(/[\w./-]*)?", endpoint):
            raise InputError("give the endpoint as https://HOST or http://HOST:PORT.", key="AWS_ENDPOINT_URL")
        config: Any = granted.config | ({"endpoint": endpoint} if endpoint else {})
        self._patience = patience
        try:
            self._objects = S3Store(
                parts[1],
                prefix=parts[2],
                config=config,
                credential_provider=granted.provider,
                client_options={
                    "allow_http": endpoint.startswith("http://"),
                    "timeout": timedelta(seconds=max(patience, 30)),
                },
                retry_config={
                    "max_retries": _ROUND_RETRIES,
                    "retry_timeout": timedelta(seconds=min(patience, _ROUND_SECONDS)),
                    "backoff": {
                        "init_backoff": timedelta(seconds=0.1),
                        "max_backoff": timedelta(seconds=2),
                        "base": 2,
                    },
                },
            )
        except (BaseError, ValueError) as error:
            raise InputError(f"{_reason(error)}. Check the URL and the AWS_ variables.", self.name) from None

    def get(self, key: str) -> bytes | None:
        def read() -> bytes | None:
            with contextlib.suppress(FileNotFoundError):
                return bytes(self._objects.get(key).bytes())
            return None

        return self._persist("read", key, read)

    def put(self, key: str, data: Data) -> None:
        self._persist("write", key, lambda: self._objects.put(key, bytes(data), use_multipart=False))

    def create(self, key: str, data: bytes) -> bool:
        def create() -> bool | None:
            try:
                self._objects.put(key, data, mode="create")
            except AlreadyExistsError:
                return False
            except (BaseError, NotImplementedError) as error:
                if not _unsupported(error):
                    raise
                return None
            return True

        if (created := self._persist("write", key, create)) is not None:
            return created
        if absent := self.get(key) is None:  # a server without conditional puts
            self.put(key, data)
        return absent

    def names(self, folder: str = "") -> list[str]:
        found = self._persist("list", folder, lambda: self._objects.list_with_delimiter(folder or None))
        paths = [*found["common_prefixes"], *(entry["path"] for entry in found["objects"])]
        return [name for path in paths if (name := path.rpartition("/")[2])]

    def remove(self, key: str) -> None:
        def remove() -> None:
            for entries in self._objects.list(key, chunk_size=1000):
                self._objects.delete([entry["path"] for entry in entries])
            with contextlib.suppress(FileNotFoundError):
                self._objects.delete(key)

        self._persist("remove", key, remove)

    def free_bytes(self, after_removing: Iterable[str] = ()) -> float:
        return math.inf

    def _persist(self, verb: str, key: str, action: Callable[[], T]) -> T:
        """Go on, round after round, for as long as obstore finds the failure worth retrying."""
        deadline = time.monotonic() + self._patience
        while True:
            try:
                return action()
            except (BaseError, OSError, ValueError) as error:
                passing = re.search(r"after \d+ retries", str(error)) and not _unsupported(error)
                if not passing or time.monotonic() > deadline:
                    raise StoreError(
                        f"{self.name}: cannot {verb} {key or 'the cube'}: {_reason(error)}. "
                        "Check the server, the bucket and the AWS_ variables, and try again."
                    ) from None


def _unsupported(error: Exception) -> bool:
    """obstore takes a server's 501 for an outage like any other."""
    said = re.search(r"501 Not Implemented|<Code>NotImplemented</Code>", str(error))
    return bool(said) or isinstance(error, NotSupportedError | NotImplementedError)


def _reason(error: Exception) -> str:
    """The server's error code, or else the first line. The body of an answer can quote the key's id."""
    code = re.search(r"<Code>(\w+)</Code>", str(error))
    return code[1] if code else str(error).partition("\n")[0].partition("<")[0][:300].rstrip(". :")
