"""Where an S3 client gets its credentials, settled before there is a client.

Given no whole set, obstore asks the instance's metadata address, and may then act under a role that nobody
chose. So half a set is refused here, and that address is asked only if AWS_METADATA_ENDPOINT names it.
"""

import functools
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from sweep.errors import InputError, needs_extra

_KEYS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY")
_WEB_IDENTITY = ("AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN")
_LAST_RESORTS = (
    ("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",),
    ("AWS_CONTAINER_CREDENTIALS_FULL_URI", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"),
    ("AWS_METADATA_ENDPOINT",),
)
_FILES = {"AWS_CONFIG_FILE": "~/.aws/config", "AWS_SHARED_CREDENTIALS_FILE": "~/.aws/credentials"}
_NOT_PROFILES = ("env", "container-role", "iam-role", "ec2-credentials-file", "boto-config")  # of botocore
_TRUE = ("1", "true", "on", "yes", "y")  # as obstore reads a switch
# obstore asks again five minutes before this end, and botocore renews ten minutes before the true one.
_PROMISED = timedelta(minutes=6)


@dataclass(frozen=True)
class Access:
    config: dict[str, Any] = field(default_factory=dict)  # for obstore
    provider: Callable[[], Any] | None = None
    endpoint: str = ""  # the profile's


def access() -> Access:
    """The first source that is set, in the order of Amazon's own tools."""
    if os.environ.get("AWS_SKIP_SIGNATURE", "").lower() in _TRUE:
        return Access({"skip_signature": True})
    if os.environ.get("AWS_SECRET_ACCESS_KEY"):
        _require(_KEYS[::-1])
    for names in (_KEYS, _WEB_IDENTITY):
        if os.environ.get(names[0]):
            return Access(_require(names))
    profile = _profile()
    if profile.provider:
        return profile
    for source in _LAST_RESORTS:
        if os.environ.get(source[0]):
            return Access(profile.config | _require(source), endpoint=profile.endpoint)
    raise InputError(
        "no credentials. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or put a profile in ~/.aws."
    )


def _require(names: tuple[str, ...]) -> dict[str, str]:
    """A whole set, by obstore's names: a version that lacked one would then refuse it, not pass it over."""
    for name in names:
        if not os.environ.get(name):
            raise InputError(f"no credentials: {names[0]} needs {name} beside it. Set both, or neither.")
        if name.endswith("_FILE") and not os.path.isfile(os.environ[name]):
            raise InputError(f"no credentials: {name} names no file. Give the path of the token.")
    return {name.removeprefix("AWS_").lower(): os.environ[name] for name in names}


def _profile() -> Access:
    paths = [os.path.expanduser(os.environ.get(name) or usual) for name, usual in _FILES.items()]
    changed = tuple((path, os.stat(path).st_mtime_ns) for path in paths if os.path.isfile(path))
    if not changed and not os.environ.get("AWS_PROFILE"):
        return Access()
    return _read_profile(
        changed, frozenset(item for item in os.environ.items() if item[0].startswith("AWS_"))
    )


@functools.lru_cache(maxsize=1)
def _read_profile(*all_that_it_reads: object) -> Access:
    """Kept, since a profile may run a program or assume a role each time that it is read."""
    try:
        from botocore.exceptions import BotoCoreError, ClientError
        from botocore.session import Session
    except ImportError:
        raise needs_extra("Reading ~/.aws", "s3") from None

    try:
        session = Session()
        settings, resolver = session.get_scoped_config(), session.get_component("credential_provider")
        for name in _NOT_PROFILES:
            resolver.remove(name)
        if credentials := resolver.load_credentials():
            credentials.get_frozen_credentials()
    except (BotoCoreError, ClientError, OSError, ValueError) as error:
        reason = str(error).partition("\n")[0].rstrip(". ")
        raise InputError(f"no credentials: {reason}. Check AWS_PROFILE and the files in ~/.aws.") from None

    def provide() -> dict[str, Any]:
        now = credentials.get_frozen_credentials()
        keys = {"access_key_id": now.access_key, "secret_access_key": now.secret_key, "token": now.token}
        return {**keys, "expires_at": datetime.now(UTC) + _PROMISED}

    region = os.environ.get("AWS_REGION") or session.get_config_variable("region")
    service = session.full_config.get("services", {}).get(settings.get("services"), {}).get("s3", {})
    endpoint = service.get("endpoint_url") or settings.get("endpoint_url", "")
    return Access({"region": region} if region else {}, provide if credentials else None, endpoint)
