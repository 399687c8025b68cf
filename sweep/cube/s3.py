"""A cube's files on S3. Each process takes the endpoint and the credentials from its own environment."""

import contextlib
import math
import os
import re
from collections.abc import Iterable, Iterator
from datetime import timedelta

from sweep.cube.store import Data, StoreError
from sweep.errors import InputError

try:
    from obstore.exceptions import AlreadyExistsError, BaseError, NotSupportedError
    from obstore.store import S3Store
except ImportError:
    raise InputError("A cube on S3 needs an extra: pip install 'hullsweep[s3]'") from None

# With none of these set, obstore would ask the network for credentials, and take long to give up.
_CREDENTIALS = (
    "AWS_ACCESS_KEY_ID",
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
    "AWS_METADATA_ENDPOINT",
    "AWS_SKIP_SIGNATURE",
)


class Bucket:
    def __init__(self, url: str, patience: float) -> None:
        parts = re.fullmatch(r"s3://([\w.-]+)/+([^?#]*[^?#/])/*", url)
        if not parts:  # not quoted, since it may hold a secret
            raise InputError(
                "Name a cube on S3 as s3://BUCKET/NAME, and keep credentials in the environment."
            )
        self.name = self.url = f"s3://{parts[1]}/{parts[2]}"
        if not any(map(os.environ.get, _CREDENTIALS)):
            raise InputError("no credentials. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.", self.name)
        names = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")
        endpoint = next(filter(None, map(os.environ.get, names)), "")
        if endpoint and not re.fullmatch(r"https?://[\w.\[\]:-]+(/[\w./-]*)?", endpoint):
            raise InputError("give the endpoint as https://HOST or http://HOST:PORT.", key="AWS_ENDPOINT_URL")
        try:
            self._objects = S3Store(
                parts[1],
                prefix=parts[2],
                config={"endpoint": endpoint} if endpoint else {},
                client_options={
                    "allow_http": endpoint.startswith("http://"),
                    "timeout": timedelta(seconds=max(patience, 30)),
                },
                retry_config={
                    "max_retries": 10**6,
                    "retry_timeout": timedelta(seconds=patience),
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
        with self._explained("read", key):
            try:
                return bytes(self._objects.get(key).bytes())
            except FileNotFoundError:
                return None

    def put(self, key: str, data: Data) -> None:
        with self._explained("write", key):
            self._objects.put(key, bytes(data), use_multipart=False)

    def create(self, key: str, data: bytes) -> bool:
        with self._explained("write", key):
            try:
                self._objects.put(key, data, mode="create")
            except AlreadyExistsError:
                return False
            except (NotSupportedError, NotImplementedError):
                if self.get(key) is not None:
                    return False
                self.put(key, data)
        return True

    def names(self, folder: str = "") -> list[str]:
        with self._explained("list", folder):
            found = self._objects.list_with_delimiter(folder or None)
        paths = [*found["common_prefixes"], *(entry["path"] for entry in found["objects"])]
        return [name for path in paths if (name := path.rpartition("/")[2])]

    def remove(self, key: str) -> None:
        with self._explained("remove", key):
            for entries in self._objects.list(key, chunk_size=1000):
                self._objects.delete([entry["path"] for entry in entries])
            with contextlib.suppress(FileNotFoundError):
                self._objects.delete(key)

    def free_bytes(self, after_removing: Iterable[str] = ()) -> float:
        return math.inf

    @contextlib.contextmanager
    def _explained(self, verb: str, key: str) -> Iterator[None]:
        try:
            yield
        except (BaseError, OSError, ValueError) as error:
            raise StoreError(
                f"{self.name}: cannot {verb} {key or 'the cube'}: {_reason(error)}. "
                "Check the server, the bucket and the AWS_ variables, and try again."
            ) from None


def _reason(error: Exception) -> str:
    """The server's error code, or else the first line. The body of an answer can quote the key's id."""
    code = re.search(r"<Code>(\w+)</Code>", str(error))
    return code[1] if code else str(error).partition("\n")[0].partition("<")[0][:300].rstrip(". :")
