"""The web application, and the server that runs it."""

import contextlib
import errno
import mimetypes
import os
import socket
import sys
from collections.abc import AsyncIterator
from pathlib import Path

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from sweep import __version__
from sweep.errors import InputError, SweepError
from sweep.service import fleets, results, runs
from sweep.service.folder import Folder
from sweep.service.guards import Guards, is_loopback, refuse
from sweep.service.limits import Limits, Refusal
from sweep.service.state import Service

PAGE = Path(__file__).parent / "page"
TOKEN_LENGTH = 16


def create_app(service: Service) -> FastAPI:
    @contextlib.asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        service.queue.start()
        yield
        service.queue.stop()

    # Windows takes these from its registry, which often calls a script plain text.
    for media, ending in (("text/javascript", ".js"), ("text/css", ".css"), ("image/svg+xml", ".svg")):
        mimetypes.add_type(media, ending)
    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(title="hullsweep", version=__version__, lifespan=lifespan, docs_url=None, redoc_url=None)
    app.state.service = service
    app.include_router(runs.router)
    app.include_router(results.router)
    app.include_router(fleets.router)
    app.add_api_route("/", lambda: FileResponse(PAGE / "index.html"), include_in_schema=False)
    app.mount("/page", StaticFiles(directory=PAGE))
    app.add_middleware(Guards, token=service.token, upload=service.limits.upload)
    for kind in (SweepError, OSError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _explain)
    return app


async def _explain(request: Request, error: Exception) -> JSONResponse:
    """Every error is an object with `error`. Bad input also has `file`, `key` and the bare `message`."""
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        error = InputError(f"{first['msg']}.", key=str(first["loc"][-1]))

    def tidy(text: str) -> str:  # where the root lies is the server's own business
        return text.replace(f"{request.app.state.service.folder.root}{os.sep}", "")

    match error:
        case Refusal():
            return refuse(error)
        case InputError():
            parts = {"error": str(error), "file": error.file, "key": error.key, "message": error.message}
            return JSONResponse({name: text and tidy(text) for name, text in parts.items()}, 422)
        case HTTPException(status_code=405, headers={"Allow": allowed}):
            return JSONResponse({"error": f"this route takes {allowed}."}, 405, error.headers)
        case HTTPException():
            return JSONResponse({"error": error.detail}, error.status_code, error.headers)
        case OSError():
            code = 507 if error.errno in (errno.ENOSPC, errno.EDQUOT) else 500
            return JSONResponse({"error": f"the service cannot use its folder: {error.strerror}."}, code)
    return JSONResponse({"error": tidy(str(error))}, 409)


def serve(
    root: Path,
    *,
    host: str,
    port: int,
    token: str | None,
    limits: Limits,
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Serve until interrupted."""
    if token is None and not is_loopback(host):
        raise InputError(
            f"other machines could reach {host}, so it needs a token. Set SWEEP_TOKEN to a long random text.",
            key="--host",
        )
    if token is not None and not (
        len(token) >= TOKEN_LENGTH and all("!" <= letter <= "~" for letter in token)
    ):
        raise InputError(f"use at least {TOKEN_LENGTH} ASCII characters, with no space.", key="SWEEP_TOKEN")
    if workers and scheduler:
        raise InputError("a scheduler brings its own workers. Give one of the two.", key="--workers")
    with _listen(host, port) as listener, contextlib.closing(Folder(root)) as folder:
        app = create_app(Service(folder, limits, {"workers": workers, "scheduler": scheduler}, token))
        config = uvicorn.Config(
            app,
            log_level="warning",
            ws="none",
            server_header=False,
            timeout_graceful_shutdown=3,
            # Longer than clients keep an idle connection, or one may be closed just as it is used again.
            timeout_keep_alive=120,
        )
        address = f"[{host}]" if ":" in host else host
        print(f"Serving {root} at http://{address}:{listener.getsockname()[1]}/", file=sys.stderr, flush=True)
        with contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise InputError(
            f"cannot listen on {host}, port {port}: {str(error.strerror).partition(' (')[0]}. "
            "Choose another --port or --host."
        ) from None
    # Inherited by connections. Without it, each small answer waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
