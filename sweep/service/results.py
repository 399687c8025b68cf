"""Routes that read a cube. Their parameters are the options of the commands of the same names."""

import secrets
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import xarray as xr
from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from sweep.analysis.query import answer
from sweep.analysis.rows import row_count, rows
from sweep.analysis.schedule import plan
from sweep.cube import opening
from sweep.cube.status import status
from sweep.service.limits import Limits, Refusal
from sweep.service.state import CubePath, Service, Shared, notes_header, refuse_unknown
from sweep.views import slices

router = APIRouter(prefix="/api/runs/{id}", tags=["results"], dependencies=[Depends(refuse_unknown)])

Names = Annotated[list[str] | None, Query(description="May repeat.")]
Where = Annotated[list[str] | None, Query(description="AXIS=SELECTION. May repeat.")]
Number = Annotated[float | None, Query(allow_inf_nan=False)]
Crosscheck = Annotated[bool, Query(description="Solve a sample again by the method auto.")]

# The report holds no script, and its styles and pictures are written into it.
_REPORT_POLICY = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"


@dataclass
class Selection:
    var: Names = None
    where: Where = None
    min: Names = None
    max: Names = None
    mean: Names = None
    below: Number = None
    worst: int | None = None


@dataclass
class Page:
    offset: Annotated[int, Query(ge=0, description="Rows to skip.")] = 0
    limit: Annotated[int, Query(ge=1, le=Limits.page, description="Rows to give.")] = 10_000


def _page(result: xr.Dataset, page: Page, request: Request, service: Service) -> Response:
    total = row_count(result)
    headers = {"X-Total-Count": str(total), **notes_header(result.attrs["notes"])}
    if page.offset + page.limit < total:
        following = request.url.include_query_params(offset=page.offset + page.limit)
        headers["Link"] = f'<{following}>; rel="next"'
    return service.json(rows(result, page.offset, page.limit), headers)


@router.get("/query")
async def query(
    request: Request,
    service: Shared,
    cube: CubePath,
    selection: Annotated[Selection, Depends()],
    page: Annotated[Page, Depends()],
) -> Response:
    """A page of the rows of `sweep query --format json`.

    `X-Total-Count` gives the number of rows, `Link` the next page, and `X-Notes` any cases that are not ok.
    """
    return await service.in_thread(lambda: _page(answer(cube, **asdict(selection)), page, request, service))


@router.get("/schedule")
async def schedule(
    request: Request,
    service: Shared,
    cube: CubePath,
    page: Annotated[Page, Depends()],
    target: float,
    where: Where = None,
    life: Number = None,
    worst_over: Names = None,
    over: str = "age",
    levels: str | None = None,
    cost: str | None = None,
) -> Response:
    """A page of the rows of `sweep schedule --format json`, with the headers of a query."""

    def respond() -> Response:
        result = plan(
            cube, target, where=where, life=life, worst_over=worst_over, over=over, levels=levels, cost=cost
        )
        return _page(result, page, request, service)

    return await service.in_thread(respond)


@router.get("/cube")
async def describe(service: Shared, cube: CubePath) -> Response:
    """The cube's axes and variables, its counts by status, and its worst case."""
    return await service.in_thread(lambda: service.json(_describe(cube, service.limits)))


def _describe(cube: Path, limits: Limits) -> dict[str, Any]:
    dataset, found = opening.open(cube), status(cube)
    if sum(dataset.sizes.values()) > limits.labels:
        raise Refusal(413, f"this cube has more than {limits.labels:,} labels. Query it instead.")
    study = opening.study_of(dataset)
    calibration = study.document.get("calibration")
    return {
        "axes": [_axis(dataset[dim]) for dim in dataset.coords],
        "variables": [
            {"name": name, "units": slices.units_of(array), "axes": array.dims}
            for name, array in dataset.data_vars.items()
            if name != "status"
        ],
        "sampled": any(axis.kind == "sampled" for axis in study.axes),
        "default": study.analysis.solve_for or "beta",
        "target_beta": slices.stated_target(study),
        "calibration": calibration and {key: calibration[key] for key in ("design", "rule", "factors")},
        **{key: getattr(found, key) for key in ("counts", "beta_min", "beta_max", "worst")},
    }


def _axis(labels: xr.DataArray) -> dict[str, Any]:
    return {"name": labels.name, "units": slices.units_of(labels), "labels": labels.values}


@router.get("/slice")
async def plane(
    service: Shared,
    cube: CubePath,
    x: str,
    y: str | None = None,
    var: str = "beta",
    where: Where = None,
    rest: Literal["min", "max", "mean"] | None = None,
) -> Response:
    """A variable over one or two axes, with a row of `values` and `status` for each label of `y`.

    Other axes that `where` leaves open are reduced by `rest`, as in `sweep plot`.
    """

    def respond() -> Response:
        part = slices.take(opening.open(cube), var, [y, x] if y else [x], where, rest)
        width = part.values.sizes[x]
        content = {
            "x": _axis(part.values[x]),
            "y": _axis(part.values[y]) if y else None,
            "values": part.values.values.reshape(-1, width),
            "status": part.status.reshape(-1, width),
            "caption": part.caption,
            "notes": part.notes,
        }
        return service.json(content)

    return await service.in_thread(respond)


@router.get("/sensitivity")
async def sensitivity(
    request: Request, service: Shared, cube: CubePath, var: str | None = None, where: Where = None
) -> Response:
    """What `sweep sensitivity --format json` prints."""
    return service.json(await service.in_child(request, "sensitivity", cube=cube, var=var, where=where))


@router.post("/calibrate")
async def calibrate(
    request: Request,
    service: Shared,
    cube: CubePath,
    target: Annotated[str | None, Query(description="A beta, or mean.")] = None,
    where: Where = None,
    factor: Annotated[list[str] | None, Query(description="NAME=VALUE or NAME=LOW:HIGH. May repeat.")] = None,
    objective: str | None = None,
    round: Number = None,
    by: Annotated[str | None, Query(description="Calibrate each label of this axis alone.")] = None,
    crosscheck: Crosscheck = True,
) -> Response:
    """What `sweep calibrate --format json` prints."""
    given = {
        "target": target,
        "where": where,
        "factor": factor,
        "objective": objective,
        "round": round,
        "by": by,
        "crosscheck": crosscheck,
    }
    options = {name: value for name, value in given.items() if value is not None}
    return service.json(await service.in_child(request, "calibrate", cube=cube, **options, **service.cluster))


@router.get("/report", response_class=FileResponse)
async def report(
    request: Request,
    id: str,
    service: Shared,
    cube: CubePath,
    target: Number = None,
    where: Where = None,
    crosscheck: Crosscheck = True,
) -> Response:
    """The page that `sweep report` writes."""
    arguments = {"cube": cube, "target": target, "where": where, "crosscheck": crosscheck, **service.cluster}
    response = await _file(request, service, id, "report", "html", arguments)
    response.headers["Content-Security-Policy"] = _REPORT_POLICY
    return response


@router.get("/download", response_class=FileResponse)
async def download(
    request: Request,
    id: str,
    service: Shared,
    cube: CubePath,
    selection: Annotated[Selection, Depends()],
    format: Literal["csv", "xlsx", "parquet", "nc"] = "csv",
) -> Response:
    """The file that `sweep query -o` writes."""
    arguments = {"cube": cube, "limit": service.limits.download, **asdict(selection)}
    return await _file(request, service, id, "download", format, arguments)


async def _file(
    request: Request, service: Service, id: str, task: str, ending: str, arguments: dict[str, Any]
) -> FileResponse:
    """Have a task write a file, then send it under the study's name and remove it."""
    name = (await service.in_thread(service.run, id)).name
    stem = "".join(letter if letter.isascii() and letter.isalnum() else "-" for letter in name).strip("-")
    path = service.folder.scratch / f"{secrets.token_hex(8)}.{ending}"
    notes = await service.in_child(request, task, output=path, **arguments)
    return FileResponse(
        path,
        headers=notes_header(notes) if notes else None,
        filename=f"{stem[:80] or 'study'}.{ending}",
        background=BackgroundTask(path.unlink),
    )
