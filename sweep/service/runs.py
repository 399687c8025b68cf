"""Routes that take studies and steer their runs."""

import json
import secrets
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import PlainTextResponse

from sweep.cube import opening
from sweep.errors import InputError
from sweep.service import submissions, uploads
from sweep.service.folder import Run, now
from sweep.service.guards import COOKIE, session_of
from sweep.service.limits import Refusal
from sweep.service.queue import Listed
from sweep.service.state import Service, Shared, notes_header, refuse_unknown
from sweep.study.model import Study
from sweep.study.reading.bundled import studies
from sweep.tables.decoding import decode
from sweep.views.study_text import study_text

router = APIRouter(prefix="/api", tags=["runs"])

Settings = Annotated[list[str] | None, Query(description="KEY=VALUE, as `sweep run --set`. May repeat.")]
Bundled = Annotated[str | None, Query(description="A bundled study's name, in place of a body.")]

_TAKES_STUDY: dict[str, Any] = {
    "openapi_extra": uploads.OPENAPI_BODY,
    "dependencies": [Depends(refuse_unknown)],
}


async def _study(
    request: Request, name: Bundled, settings: Settings, service: Service
) -> submissions.Submission:
    upload = await uploads.receive(request, name, service.limits)
    return await service.in_thread(
        submissions.read, upload, settings or [], service.folder.scratch, service.limits
    )


@router.get("/studies")
def bundled_studies() -> list[dict[str, str]]:
    """The bundled studies."""
    return [{"name": name, "description": description} for name, description in studies().items()]


@router.get("/studies/{name}", response_class=PlainTextResponse)
def bundled_study(name: str) -> str:
    """The text of a bundled study or table."""
    return studies(name)


@router.post("/text", openapi_extra=uploads.openapi_files("file"))
async def text(request: Request, service: Shared) -> Response:
    """A study file's `text`, decoded as the command would, and `notes` on a guessed encoding."""
    name, data = (await uploads.named_files(request, service.limits, "file"))["file"]

    def decoded() -> Response:
        with submissions.remarks() as notes:
            try:
                return service.json({"text": decode(data, name), "notes": notes})
            except InputError as error:
                raise error.at(name) from None

    return await service.in_thread(decoded)


@router.post("/check", **_TAKES_STUDY)
async def check(
    request: Request,
    service: Shared,
    study: Bundled = None,
    set: Settings = None,
    estimate: Annotated[bool, Query(description="Also measure the time and the size on disk.")] = True,
) -> Response:
    """Validate a study and give its size, without running it."""
    found = await _study(request, study, set, service)
    loaded = found.study
    size: dict[str, Any] = {
        "name": loaded.name,
        "cases": loaded.cases,
        "axes": {axis.name: len(axis) for axis in loaded.axes},
        "limit_states": list(loaded.limit_states),
        "variables": list(loaded.variables),
        "method": loaded.analysis.method,
        "tables": submissions.table_files(loaded.document),
        "unused": found.unused,
        "notes": found.notes,
    }
    if estimate:
        workers = service.cluster["workers"]
        size |= await service.in_child(request, "estimate", document=loaded.document, workers=workers)
    return service.json(size)


@router.post("/runs", status_code=201, **_TAKES_STUDY)
async def submit(
    request: Request, response: Response, service: Shared, study: Bundled = None, set: Settings = None
) -> Listed:
    """Queue a study. Once this answers, the run survives any crash."""
    service.queue.check_room()
    found = await _study(request, study, set, service)
    return await enqueue(found.study, found.notes, response, service)


async def enqueue(study: Study, notes: list[str], response: Response, service: Service) -> Listed:
    id = secrets.token_hex(6)
    run = Run(
        id=id,
        name=study.name,
        description=study.description,
        state="queued",
        cases=study.cases,
        cube=f"runs/{id}/cube.zarr",
        submitted=now(),
    )
    response.headers.update({"Location": f"runs/{id}", **notes_header(notes)})
    return service.queue.listed(await service.in_thread(service.queue.add, run, study.document))


@router.get("/runs")
def runs(service: Shared) -> list[Listed]:
    """Every run, and every other cube under the root, newest first."""
    newest = sorted(service.runs().values(), key=lambda run: run.submitted, reverse=True)
    return [service.queue.listed(run) for run in newest]


@router.get("/runs/{id}")
def run(id: str, service: Shared) -> Listed:
    """A run's state and progress."""
    return service.queue.listed(service.run(id))


@router.delete("/runs/{id}", status_code=204)
def delete(id: str, service: Shared) -> None:
    """Remove a run that has ended, with its study and its cube. This cannot be undone."""
    service.queue.delete(service.run(id))


@router.post("/runs/{id}/cancel")
def cancel(id: str, service: Shared) -> Listed:
    """Stop a run. Its finished blocks are kept."""
    return service.queue.listed(service.queue.cancel(service.run(id)))


@router.post("/runs/{id}/resume")
def resume(id: str, service: Shared) -> Listed:
    """Queue a run again, to compute the blocks that are missing or damaged."""
    if id in service.queue.runs():
        return service.queue.listed(service.queue.resume(id))
    found = service.run(id)
    if found.active:
        raise Refusal(409, "this run is already running, outside the service.")
    study = opening.study_of(opening.open(service.cube(id)))
    submissions.check_cases(study, service.limits)
    queued = found.model_copy(update={"state": "queued", "submitted": now()})
    return service.queue.listed(service.queue.add(queued, study.document))


@router.get("/runs/{id}/study", response_class=PlainTextResponse)
def study(id: str, service: Shared) -> str:
    """The run's study as TOML, with its tables and all that it extends written in."""
    path = service.folder.study_path(service.run(id))
    text = path.read_text("utf-8") if path.exists() else opening.open(service.cube(id)).attrs["study"]
    if len(text) > service.limits.response:
        raise Refusal(413, "this study's tables are too large to send. Read them from the cube.")
    return study_text(json.loads(text))


@router.post("/session", status_code=204)
def session(request: Request, response: Response, service: Shared) -> None:
    """Trade the token for a cookie, as the page does."""
    if service.token is not None:
        secure = request.url.scheme == "https"
        response.set_cookie(
            COOKIE, session_of(service.token), httponly=True, samesite="strict", secure=secure
        )
