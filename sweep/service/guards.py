"""Who may talk to the service, and how much they may send. Runs before any route."""

import hashlib
import hmac
import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sweep.service.limits import Refusal

COOKIE = "sweep_session"

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def session_of(token: str) -> str:
    """What a browser keeps in its cookie, so that it never stores the token itself."""
    return hmac.new(token.encode(), b"sweep session", hashlib.sha256).hexdigest()


class Guards:
    """ASGI middleware that checks Host, Origin, the token and the size of the body."""

    def __init__(self, app: ASGIApp, token: str | None, upload: int) -> None:
        self.app, self.token, self.upload = app, token, upload

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            self._check_size(received)
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            self._check(Request(scope))
        except Refusal as refusal:
            await refuse(refusal)(scope, receive, with_headers)
        else:
            await self.app(scope, counted, with_headers)

    def _check(self, request: Request) -> None:
        headers = request.headers
        host = headers.get("host", "").lower()
        # A hostile site can point its own name at 127.0.0.1. With a token that gains it nothing.
        if self.token is None and not is_loopback(_split(f"//{host}")[1]):
            raise Refusal(403, "without a token the service answers only as localhost or 127.0.0.1.")
        if "origin" in headers and _split(headers["origin"])[0] != host:
            raise Refusal(403, "requests from another site's page are refused.")
        if request.scope["path"].startswith("/api/"):
            # Browsers leave Origin off links and images, but say here where those came from.
            if headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
                raise Refusal(403, "requests from another site's page are refused.")
            self._check_token(request)
        length = headers.get("content-length", "0")
        self._check_size(int(length) if length.isdecimal() else 0)

    def _check_token(self, request: Request) -> None:
        if self.token is None:
            return
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            expected = self.token
        else:
            given, expected = request.cookies.get(COOKIE, ""), session_of(self.token)
        if not hmac.compare_digest(given.strip().encode(), expected.encode()):
            raise Refusal(401, "this service needs its token. Send the header 'Authorization: Bearer TOKEN'.")

    def _check_size(self, size: int) -> None:
        if size > self.upload:
            raise Refusal(
                413,
                f"the upload is larger than {self.upload / 2**20:g} MiB. Run this study with `sweep run`.",
            )


def refuse(refusal: Refusal) -> JSONResponse:
    headers = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "10"}}.get(refusal.status)
    return JSONResponse({"error": str(refusal)}, refusal.status, headers)


def _split(url: str) -> tuple[str | None, str]:
    """The host of a URL with its port, and without."""
    try:
        parts = urlsplit(url.lower())
    except ValueError:
        return None, ""
    if not parts.hostname or "@" in parts.netloc or parts.path:
        return None, ""
    return parts.netloc, parts.hostname
