"""Routes for a fleet engineer's own files: a list of ships to rank, and a survey of one ship."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Request, Response

from sweep.analysis.ranking.fields import FIELDS, SHIP, Field
from sweep.analysis.ranking.order import goal_and_year, order
from sweep.analysis.ranking.ship_list import ShipList, default_text, pairs, read_list
from sweep.cube import opening
from sweep.errors import InputError
from sweep.service import submissions, uploads
from sweep.service.queue import Listed
from sweep.service.results import Number, send_file
from sweep.service.runs import enqueue
from sweep.service.state import CubePath, Service, Shared, refuse_unknown

router = APIRouter(prefix="/api", tags=["fleets"], dependencies=[Depends(refuse_unknown)])

_SAMPLES = 3
_FAULTS = 500  # listed in one answer


@dataclass
class Reading:
    column: Annotated[list[str] | None, Query(description="FIELD=HEADING (UNIT). May repeat.")] = None
    default: Annotated[list[str] | None, Query(description="FIELD=VALUE. May repeat.")] = None
    skip_bad_rows: bool = False
    encoding: str | None = None
    year: int | None = None


async def _read(request: Request, service: Service, reading: Reading) -> tuple[ShipList, int]:
    name, data = (await uploads.named_files(request, service.limits, "ships"))["ships"]
    options: dict[str, Any] = {
        "columns": pairs(reading.column, "--column"),
        "defaults": pairs(reading.default, "--default"),
    }

    def read() -> ShipList:
        with uploads.saved({name: data}, service.folder.scratch) as folder:
            return read_list(folder / name, name=name, encoding=reading.encoding, **options)

    return await service.in_thread(read), goal_and_year(None, None, reading.year)[1]


@router.post("/fleet/check", openapi_extra=uploads.openapi_files("ships"))
async def check_list(request: Request, service: Shared, reading: Annotated[Reading, Depends()]) -> Response:
    """How a list of ships would be read: each field's column, unit and default, and the rows at fault."""
    return service.json(await service.in_thread(_preview, *await _read(request, service, reading)))


def _preview(found: ShipList, year: int) -> dict[str, Any]:
    try:
        table, faults = found.sound(year)
        problem = None if len(table) else "No row can be used."
    except InputError as error:
        table, faults, problem = found.table, [], str(error)
    return {
        "headings": [
            {"heading": found.name_of(column), "samples": column.cells[:_SAMPLES]}
            for column in found.source.contents
        ],
        "fields": [_field(found, field) for field in (SHIP, *FIELDS)],
        "ships": len(table),
        "bad_rows": len({fault.row for fault in faults}),
        "faults": [asdict(fault) for fault in faults[:_FAULTS]],
        "more_faults": max(len(faults) - _FAULTS, 0),
        "problem": problem,
        "notes": found.remarks(table),
    }


def _field(found: ShipList, field: Field) -> dict[str, Any]:
    column, wanted = found.origin(field.name), found.entry(field.name).get("units")
    wanted = None if wanted in ("1", "year") else wanted
    stated = found.table.column(field.name).units if column else None
    return {
        "name": field.name,
        "title": field.title,
        "heading": column and found.name_of(column),
        "from_groups": column is None and field.name in found.table,
        "wanted": wanted,
        "units": wanted and (stated or wanted),
        "units_stated": stated is not None,
        "default": default_text(found.document, field) if found.has_default(field.name) else None,
    }


@router.post("/fleet", status_code=201, openapi_extra=uploads.openapi_files("ships"))
async def submit_list(
    request: Request, response: Response, service: Shared, reading: Annotated[Reading, Depends()]
) -> Listed:
    """Queue the study `my-fleet` on a list of ships."""
    service.queue.check_room()
    found, year = await _read(request, service, reading)
    study = await service.in_thread(found.study, year, reading.skip_bad_rows)
    await service.in_thread(submissions.check_study, study, service.limits)
    return await enqueue(study, [], response, service)


@router.get("/runs/{id}/ranking")
async def ranking(
    request: Request,
    id: str,
    service: Shared,
    cube: CubePath,
    target: Number = None,
    target_pf: Number = None,
    year: int | None = None,
    format: Literal["json", "xlsx", "csv", "png", "svg", "pdf"] = "json",
) -> Response:
    """What `sweep rank --format json` prints, or its workbook or picture."""
    options: dict[str, Any] = {"target": target, "target_pf": target_pf, "year": year}
    if format != "json":
        return await send_file(request, service, id, "ranking", format, {"cube": cube, **options}, "-ranking")
    return await service.in_thread(lambda: service.json(order(opening.open(cube), **options)))


@router.post("/fit", openapi_extra=uploads.openapi_files("survey", "section"))
async def fit(
    request: Request,
    service: Shared,
    model: str | None = None,
    by: str | None = None,
    age: Number = None,
    forecast: Number = None,
    gauge_std: Number = None,
) -> Response:
    """What `sweep fit --format json` prints. With a `section`, `section_csv` is the updated table."""
    parts = await uploads.named_files(request, service.limits, "survey", "section")
    given = {"model": model, "by": by, "age": age, "forecast": forecast, "gauge_std": gauge_std}
    options = {name: value for name, value in given.items() if value is not None}
    paths, files = {part: name for part, (name, _) in parts.items()}, dict(parts.values())
    if len(files) < len(parts):
        raise InputError("the survey and the section have the same name. Rename one.")
    with uploads.saved(files, service.folder.scratch) as folder:
        return service.json(await service.in_child(request, "fit", folder=folder, **paths, **options))
