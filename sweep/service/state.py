"""What the routes share: the folder, the queue, and bounded room for work."""

import asyncio
import functools
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

import anyio
from fastapi import Depends, Request, Response

from sweep.cube.layout import ROOT
from sweep.errors import InputError, suggest
from sweep.plain import plain
from sweep.service.catalogue import Catalogue
from sweep.service.children import Child
from sweep.service.folder import Folder, Run
from sweep.service.limits import Limits, Refusal
from sweep.service.queue import Queue

T = TypeVar("T")

# More would only share the same cores, while each held its own arrays.
_READERS = 3


class Service:
    def __init__(self, folder: Folder, limits: Limits, cluster: Mapping[str, Any], token: str | None) -> None:
        self.folder, self.limits, self.cluster, self.token = folder, limits, cluster, token
        self.queue = Queue(folder, limits.queue, cluster)
        self.catalogue = Catalogue(folder)
        self._readers = anyio.CapacityLimiter(_READERS)
        self._analyses = asyncio.Semaphore(limits.analyses)
        self._asked = 0

    def runs(self) -> dict[str, Run]:
        return self.catalogue.runs() | self.queue.runs()

    def run(self, id: str) -> Run:
        run = self.queue.runs().get(id) or self.catalogue.runs().get(id)
        if run is None:
            raise Refusal(404, "there is no such run. GET /api/runs lists them.")
        return run

    def cube(self, id: str) -> Path:
        run = self.run(id)
        path = self.folder.cube_path(run)
        if not (path / ROOT).exists():
            remedy = "Wait for it." if run.active else "Resume it."
            raise Refusal(409, f"this run is {run.state} and has no cube. {remedy}")
        return path

    async def in_thread(self, function: Callable[..., T], *args: Any, **keywords: Any) -> T:
        """Short work. It waits its turn here, so that it never holds up the list of runs."""
        call = functools.partial(function, *args, **keywords)
        return await anyio.to_thread.run_sync(call, limiter=self._readers)

    async def in_child(self, request: Request, task: str, **arguments: Any) -> Any:
        """Long work, which ends if it takes too long or its client leaves."""
        if self._asked >= self.limits.analyses + self.limits.waiting:
            raise Refusal(429, "the service is busy with other analyses. Try again shortly.")
        self._asked += 1
        try:
            async with self._analyses:
                return await self._watch(request, Child(task, **arguments))
        finally:
            self._asked -= 1

    async def _watch(self, request: Request, child: Child) -> Any:
        result = asyncio.create_task(asyncio.to_thread(child.result))
        deadline = anyio.current_time() + self.limits.seconds
        try:
            while anyio.current_time() < deadline and not await request.is_disconnected():
                if (await asyncio.wait([result], timeout=0.25))[0]:
                    return result.result()
            raise Refusal(
                504, f"this took more than {self.limits.seconds:g} s. Narrow it, or use the `sweep` command."
            )
        finally:
            result.cancel()
            child.kill()

    def json(self, content: Any, headers: Mapping[str, str] | None = None) -> Response:
        body = json.dumps(plain(content), allow_nan=False, separators=(",", ":"))
        if len(body) > self.limits.response:
            raise Refusal(
                413, f"the answer would be larger than {self.limits.response / 2**20:g} MiB. Ask for less."
            )
        return Response(body, headers=headers, media_type="application/json")


def notes_header(notes: list[str]) -> dict[str, str]:
    """Notes may quote labels. As JSON they are plain ASCII, and cannot break a header."""
    return {"X-Notes": json.dumps(notes)}


async def refuse_unknown(request: Request) -> None:
    """A parameter that is misspelt, or sent in the body, would otherwise change the answer in silence."""
    route = request.app.openapi()["paths"][request.scope["route"].path][request.method.lower()]
    known = [parameter["name"] for parameter in route["parameters"] if parameter["in"] == "query"]
    for name in request.query_params:
        if name not in known:
            raise InputError(f"unknown parameter.{suggest(name, known)}", key=name[:100])
    if "requestBody" not in route and (await request.body()).strip() not in (b"", b"{}", b"null"):
        raise InputError("this route reads no body. Put its parameters in the address, as in ?where=age=25.")


async def _service(request: Request) -> Service:
    return request.app.state.service


Shared = Annotated[Service, Depends(_service)]


def _cube(id: str, service: Shared) -> Path:
    return service.cube(id)


CubePath = Annotated[Path, Depends(_cube)]
