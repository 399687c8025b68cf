"""Routes that take studies and steer their runs."""

import json
import secrets
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import PlainTextResponse

from sweep.cube import opening
from sweep.service import uploads
from sweep.service.folder import Run, now
from sweep.service.guards import COOKIE, session_of
from sweep.service.limits import Refusal
from sweep.service.state import Service, Shared, notes_header, refuse_unknown
from sweep.study.model import Study
from sweep.study.reading.bundled import studies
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
) -> tuple[Study, list[str]]:
    upload = await uploads.receive(request, name, service.limits)
    return await service.in_thread(
        uploads.read, upload, settings or [], service.folder.scratch, service.limits
    )


@router.get("/studies")
def bundled_studies() -> list[dict[str, str]]:
    """The bundled studies."""
    return [{"name": name, "description": description} for name, description in studies().items()]


@router.get("/studies/{name}", response_class=PlainTextResponse)
def bundled_study(name: str) -> str:
    """The text of a bundled study or table."""
    return studies(name)


@router.post("/check", **_TAKES_STUDY)
async def check(
    request: Request,
    service: Shared,
    study: Bundled = None,
    set: Settings = None,
    estimate: Annotated[bool, Query(description="Also measure the time and the size on disk.")] = True,
) -> Response:
    """Validate a study and give its size, without running it."""
    loaded, notes = await _study(request, study, set, service)
    size: dict[str, Any] = {
        "name": loaded.name,
        "cases": loaded.cases,
        "axes": {axis.name: len(axis) for axis in loaded.axes},
        "limit_states": list(loaded.limit_states),
        "variables": list(loaded.variables),
        "method": loaded.analysis.method,
        "notes": notes,
    }
    if estimate:
        workers = service.cluster["workers"]
        size |= await service.in_child(request, "estimate", document=loaded.document, workers=workers)
    return service.json(size)


@router.post("/runs", status_code=201, **_TAKES_STUDY)
async def submit(
    request: Request, response: Response, service: Shared, study: Bundled = None, set: Settings = None
) -> Run:
    """Queue a study. Once this answers, the run survives any crash."""
    service.queue.check_room()
    loaded, notes = await _study(request, study, set, service)
    id = secrets.token_hex(6)
    run = Run(
        id=id,
        name=loaded.name,
        description=loaded.description,
        state="queued",
        cases=loaded.cases,
        cube=f"runs/{id}/cube.zarr",
        submitted=now(),
    )
    response.headers.update({"Location": f"runs/{id}", **notes_header(notes)})
    return await service.in_thread(service.queue.add, run, loaded.document)


@router.get("/runs")
def runs(service: Shared) -> list[Run]:
    """Every run, and every other cube under the root, newest first."""
    return sorted(service.runs().values(), key=lambda run: run.submitted, reverse=True)


@router.get("/runs/{id}")
def run(id: str, service: Shared) -> Run:
    """A run's state and progress."""
    return service.run(id)


@router.post("/runs/{id}/cancel")
def cancel(id: str, service: Shared) -> Run:
    """Stop a run. Its finished blocks are kept."""
    return service.queue.cancel(service.run(id))


@router.post("/runs/{id}/resume")
def resume(id: str, service: Shared) -> Run:
    """Queue a run again, to compute the blocks that are missing or damaged."""
    if id in service.queue.runs():
        return service.queue.resume(id)
    found = service.run(id)
    if found.active:
        raise Refusal(409, "this run is already running, outside the service.")
    study = opening.study_of(opening.open(service.cube(id)))
    uploads.check_cases(study, service.limits)
    return service.queue.add(found.model_copy(update={"state": "queued", "submitted": now()}), study.document)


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
