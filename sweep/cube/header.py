"""What a cube says about itself, and the Zarr metadata that says it."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sweep.cube import codec
from sweep.cube.layout import CLAIM, FORMAT_VERSION, RECEIPTS, ROOT, Layout
from sweep.cube.store import Store
from sweep.errors import InputError, RunError

_GROUP = {"zarr_format": 3, "node_type": "group"}
_TEXTS = ("name", "description", "study", "study_digest", "software", "layout")


@dataclass(frozen=True)
class Header:
    name: str
    description: str
    study: str  # the study's document, as JSON
    study_digest: str
    software: Mapping[str, str]  # versions, and under "code" the fingerprint of what computes the results
    layout: Layout

    @cached_property
    def identity(self) -> str:
        """Equal for two cubes whose blocks are the same, and free of chance, so that runs are repeatable."""
        layout = self.layout
        arrays = {name: [array.dtype, array.dims] for name, array in layout.outputs.items()}
        return _hash([self.study_digest, self.software["code"], layout.sizes, layout.block_shape, arrays])

    def attributes(self) -> dict[str, Any]:
        """Numbers and text only, so that NetCDF can hold them too."""
        texts = {
            **{key: getattr(self, key) for key in _TEXTS},
            "software": json.dumps(self.software),
            "layout": json.dumps(dataclasses.asdict(self.layout)),
        }
        return {"format_version": FORMAT_VERSION, **texts, "checksum": _hash([texts[key] for key in _TEXTS])}

    def metadata(self) -> dict[str, dict[str, Any]]:
        """Every zarr.json by its key, the root's last."""
        layout = self.layout
        arrays = {name: _labels(layout, name) for name in layout.labels}
        arrays |= {name: _output(layout, name) for name in layout.outputs}
        consolidated = {"kind": "inline", "must_understand": False, "metadata": arrays}
        return {
            **{f"{name}/{ROOT}": array for name, array in arrays.items()},
            f"{RECEIPTS}/{ROOT}": _GROUP,
            ROOT: {**_GROUP, "attributes": self.attributes(), "consolidated_metadata": consolidated},
        }


def read_header(store: Store) -> Header:
    """Raises InputError where there is no cube, and RunError where there is a broken one."""
    attributes = own_attributes(store)
    if isinstance(attributes.get("format_version"), int) and attributes["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"this cube is of format {attributes['format_version']}, and this release reads format "
            f"{FORMAT_VERSION}. Upgrade hullsweep.",
            store.name,
        )
    if attributes.get("checksum") == _hash([attributes.get(key) for key in _TEXTS]):
        fields = {key: attributes[key] for key in _TEXTS}
        fields["software"] = json.loads(fields["software"])
        fields["layout"] = layout = Layout.from_dict(json.loads(fields["layout"]))
        if not any(re.search(r"^\.|^$|[/\\]", name) for name in (*layout.labels, *layout.outputs)):
            return Header(**fields)
    if attributes or store.get(CLAIM) is not None:
        raise RunError(f"{store.name}: {ROOT} is damaged, or not written yet. Run the study again.")
    raise InputError(
        "there is no cube here. Give the folder or URL that `sweep run` wrote, as NAME.zarr.", store.name
    )


def own_attributes(store: Store) -> dict[str, Any]:
    """The root's attributes, unchecked, if they are a cube's and not those of some other Zarr group."""
    attributes = parse(store.get(ROOT)).get("attributes")
    if isinstance(attributes, dict) and {"format_version", "study_digest"} <= attributes.keys():
        return attributes
    return {}


def parse(data: bytes | None) -> dict[str, Any]:
    """The object in a JSON file, or an empty one if the file is missing or holds anything else."""
    try:
        value = json.loads(data or b"")
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}


def _hash(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def _labels(layout: Layout, name: str) -> dict[str, Any]:
    array, shape = layout.labels[name], [layout.sizes[name]]
    if array.dtype == "string":
        fill, codecs = "", [{"name": "vlen-utf8", "configuration": {}}, *codec.codecs(1)]
        return _array([name], shape, shape, "string", fill, codecs, array.attrs)
    return _array([name], shape, shape, array.dtype, *_numeric(array.dtype), array.attrs)


def _output(layout: Layout, name: str) -> dict[str, Any]:
    array = layout.outputs[name]
    dims = [*layout.axes, *array.dims]
    fill, codecs = _numeric(array.dtype)
    if layout.axes and array.dims:
        codecs.insert(0, {"name": "transpose", "configuration": {"order": list(layout.chunk_order(name))}})
    shape = [layout.sizes[dim] for dim in dims]
    return _array(dims, shape, list(layout.chunk_shape(name)), array.dtype, fill, codecs, array.attrs)


def _numeric(dtype: str) -> tuple[Any, list[dict[str, Any]]]:
    """The fill value and the codecs."""
    itemsize = np.dtype(dtype).itemsize
    first = {"name": "bytes", "configuration": {"endian": "little"}}
    return "NaN" if dtype.startswith("float") else 0, [first, *codec.codecs(itemsize)]


def _array(
    dims: list[str], shape: list[int], chunk: list[int], dtype: str, fill: Any, codecs: Any, attrs: Any
) -> dict[str, Any]:
    return {
        "zarr_format": 3,
        "node_type": "array",
        "dimension_names": dims,
        "shape": shape,
        "data_type": dtype,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": fill,
        "codecs": codecs,
        "attributes": dict(attrs),
    }
