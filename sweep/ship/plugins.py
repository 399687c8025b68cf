"""Users' own formula functions, from the entry-point group `hullsweep.functions`."""

import contextlib
import functools
import hashlib
import importlib.util
import re
from collections.abc import Callable
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from sweep.errors import InputError
from sweep.formula.builtins import BUILTINS

GROUP = "hullsweep.functions"

# Names that no plug-in may take. The list never grows: a later function of ours gives way to a plug-in of
# its name, which may be older than it.
_RESERVED = frozenset(
    """
    abs_still_water_moment average_diminution bai_ballast_wastage bai_cargo_wastage bai_coating_life_cov
    bai_coating_life_mean bai_coefficient_cov bai_coefficient_mean bai_plate_strength beam_column_strength
    bulk_carrier_wave_exceedance cared_coating_life cared_rate coating_life_cov coating_life_mean
    column_buckling column_slenderness combined_moment corroded_section corrosion_rate_cov
    corrosion_rate_mean crack_compression_factor crack_tension_factor critical_crack_size deck_modulus
    discounted_count effective_breadth elastic_column_buckling elastic_grillage_buckling
    elastic_plate_buckling elastic_tripping exponential_wastage fatigue_failure_probability fatigue_life
    first_yield_moment fracture_crack_size herzog_strength hogging_strength iacs_still_water_hogging
    iacs_still_water_sagging iacs_wave_hogging iacs_wave_sagging inelastic_column_buckling
    inelastic_plate_buckling issc_collapse_moment issc_panel_strength keel_modulus linear_wastage
    logarithmic_wastage lognormal_quantile long_plate_buckling melchers_power_wastage
    melchers_southwell_wastage melchers_trilinear_wastage miner_damage minimum_modulus neutral_axis
    paik_mansour_hogging paik_mansour_sagging paik_pitting_factor paik_thayamballi_strength paik_wastage
    panel_area panel_compressive_strength panel_inertia panel_radius panel_tensile_strength paris_crack_size
    paris_cycles pit_depth pitting_factor pitting_rate_cov pitting_rate_mean plastic_modulus plastic_moment
    plastic_neutral_axis plate_slenderness plate_strength_bias plate_strength_cov plate_ultimate_strength
    qin_cui_wastage recoated_exposure renewed_steel repaired_cracks sagging_strength scatter_cycle_rate
    scatter_exceedance scatter_level scatter_stress_parameter section_area section_girth section_inertia
    shear_buckling simulated_fleet slamming_moment sn_constant_d sn_constant_f sn_constant_f2 sn_cycles
    southwell_bilinear_wastage southwell_linear_wastage storm_extreme_mean storm_extreme_std storm_peaks
    surveyed_wastage tabulated_exceedance tabulated_level tanker_wave_exceedance tripping_strength
    wave_coefficient weibull_equivalent_stress weibull_exceedance weibull_level weibull_scale
    wide_plate_buckling
    """.split()  # noqa: SIM905
)


def plugins() -> dict[str, Callable[..., Any]]:
    """The plug-ins by name. A faulty one stops only the studies that call it."""
    marks()  # taken now, since a later edit does not reach the functions that are loaded
    by_name: dict[str, list[EntryPoint]] = {}
    for entry in _entries():
        by_name.setdefault(entry.name, []).append(entry)
    return {name: _load(name, entries) for name, entries in sorted(by_name.items())}


@functools.cache
def marks() -> dict[str, str]:
    """For each plug-in, its package's version and a hash of its entry and that package's source."""
    found = {}
    for entry in _entries():
        digest = hashlib.sha256(entry.value.encode() + _source_hash(re.split("[.:]", entry.value)[0]))
        found[entry.name] = f"{entry.dist.version if entry.dist else 0}+{digest.hexdigest()[:8]}"
    return found


@functools.cache
def _entries() -> tuple[EntryPoint, ...]:
    return tuple(entry_points(group=GROUP))


@functools.cache
def _source_hash(package: str) -> bytes:
    digest = hashlib.sha256()
    with contextlib.suppress(ValueError, OSError):  # a faulty entry, or a module with no file
        if spec := importlib.util.find_spec(package):
            folders = spec.submodule_search_locations or ()
            paths = [path for folder in folders for path in sorted(Path(folder).rglob("*.py"))]
            for path in paths or [Path(spec.origin or "")]:
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.digest()


def _origin(entry: EntryPoint) -> str:
    return f"{entry.value} in the package {entry.dist.name}" if entry.dist else entry.value


def _load(name: str, entries: list[EntryPoint]) -> Callable[..., Any]:
    origins = [_origin(entry) for entry in entries]
    if name in _RESERVED or name in BUILTINS:
        origins.insert(0, "hullsweep itself")
    if len(origins) > 1:
        return _refusal(
            f"{name!r} is defined by {' and by '.join(origins)}. Rename the plug-in's entry point."
        )
    if not name.isidentifier():
        return _refusal(
            f"formulas cannot spell {name!r} ({origins[0]}). Use letters, digits and underscores."
        )
    try:
        function = entries[0].load()
    except Exception as error:
        problem = f"{type(error).__name__}: {error}"
        return _refusal(
            f"the plug-in {name!r} ({origins[0]}) did not load: {problem}. Repair or uninstall it."
        )
    if not callable(function):
        return _refusal(
            f"the plug-in {name!r} ({origins[0]}) is not a function. Point it at module:function."
        )
    return function


def _refusal(message: str) -> Callable[..., Any]:
    def refuse(*args: Any, **kwargs: Any) -> Any:
        raise InputError(message)

    refuse.__doc__ = f"Unusable: {message}"
    return refuse
