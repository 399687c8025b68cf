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
from sweep.analysis.ranking.order import is_fleet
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
    weight: Annotated[str | None, Query(description="Of a mean: a formula, or AXIS=W,W,….")] = None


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
    id: str,
    service: Shared,
    cube: CubePath,
    page: Annotated[Page, Depends()],
    target: float | None = None,
    target_pf: Number = None,
    where: Where = None,
    life: Number = None,
    worst_over: Names = None,
    over: str = "age",
    levels: str | None = None,
    cost: str | None = None,
    format: Literal["json", "csv", "xlsx"] = "json",
) -> Response:
    """A page of the rows of `sweep schedule --format json`, with the headers of a query, or all as a file."""
    options: dict[str, Any] = {
        "target": target,
        "target_pf": target_pf,
        "where": where,
        "life": life,
        "worst_over": worst_over,
    }
    options |= {"over": over, "levels": levels, "cost": cost}
    if format != "json":
        arguments = {"cube": cube, "limit": service.limits.download, **options}
        return await send_file(request, service, id, "schedule", format, arguments, "-schedule")
    return await service.in_thread(lambda: _page(plan(cube, **options), page, request, service))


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
        "ranked": is_fleet(study, dataset),
        "default": study.analysis.solve_for or "beta",
        "target_beta": slices.stated_target(study),
        "calibration": calibration
        and {key: calibration[key] for key in ("design", "rule", "factors", "costs") if key in calibration},
        **{
            key: getattr(found, key)
            for key in ("counts", "beta_min", "beta_max", "worst", "headline", "reasons")
        },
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
            "governing": {dim: labels.reshape(-1, width) for dim, labels in part.governing.items()},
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


@dataclass
class Proposal:
    """The options of `sweep calibrate`, which a report takes too."""

    target: Annotated[str | None, Query(description="A beta, mean, or STATE=BETA,STATE=BETA.")] = None
    target_pf: Annotated[str | None, Query(description="The same as a probability.")] = None
    where: Where = None
    factor: Annotated[
        list[str] | None, Query(description="NAME=VALUE, NAME=LOW:HIGH or NAME=OTHER. May repeat.")
    ] = None
    objective: str | None = None
    round: Number = None
    cost: Annotated[list[str] | None, Query(description="NAME=FORMULA. May repeat.")] = None
    by: Annotated[str | None, Query(description="An axis whose labels are taken apart.")] = None
    crosscheck: Annotated[bool, Query(description="Solve a sample again by the method auto.")] = True

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}


@router.post("/calibrate")
async def calibrate(
    request: Request, service: Shared, cube: CubePath, proposal: Annotated[Proposal, Depends()]
) -> Response:
    """What `sweep calibrate --format json` prints."""
    arguments = {"cube": cube, **proposal.given(), **service.cluster}
    return service.json(await service.in_child(request, "calibrate", **arguments))


@router.get("/report", response_class=FileResponse)
async def report(
    request: Request, id: str, service: Shared, cube: CubePath, proposal: Annotated[Proposal, Depends()]
) -> Response:
    """The page that `sweep report` writes."""
    arguments = {"cube": cube, **proposal.given(), **service.cluster}
    response = await send_file(request, service, id, "report", "html", arguments)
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
    return await send_file(request, service, id, "download", format, arguments)


@router.get("/plot", response_class=FileResponse)
async def plot(
    request: Request,
    id: str,
    service: Shared,
    cube: CubePath,
    kind: str | None = None,
    var: str | None = None,
    x: str | None = None,
    y: str | None = None,
    by: str | None = None,
    where: Where = None,
    rest: str | None = None,
    target: Number = None,
    target_pf: Number = None,
    format: Literal["png", "svg", "pdf"] = "png",
) -> Response:
    """The picture that `sweep plot` writes."""
    arguments = {"kind": kind, "var": var, "x": x, "y": y, "by": by, "where": where, "rest": rest}
    return await send_file(
        request,
        service,
        id,
        "plot",
        format,
        {"cube": cube, "target": target, "target_pf": target_pf, **arguments},
    )


async def send_file(
    request: Request,
    service: Service,
    id: str,
    task: str,
    ending: str,
    arguments: dict[str, Any],
    tag: str = "",
) -> FileResponse:
    """Have a task write a file, then send it under the study's name and remove it."""
    name = (await service.in_thread(service.run, id)).name
    stem = "".join(letter if letter.isascii() and letter.isalnum() else "-" for letter in name).strip("-")
    path = service.folder.scratch / f"{secrets.token_hex(8)}.{ending}"
    notes = await service.in_child(request, task, output=path, **arguments)
    return FileResponse(
        path,
        headers=notes_header(notes) if notes else None,
        filename=f"{stem[:80] or 'study'}{tag}.{ending}",
        background=BackgroundTask(path.unlink),
    )
