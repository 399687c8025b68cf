"""What a list of ships may say, and the words in which owners and registers say it."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from sweep.errors import InputError, suggest
from sweep.ship import wave_climate
from sweep.tables.headers import fold

_TANKER = re.compile(
    r"tanker|tankship|crude|^(oil|products?|chemical|[uv]lcc|suezmax|aframax|lr_?[12]|mr_?[12]?)$"
)
_BULK = re.compile(r"bulk|^(capesize|newcastlemax|kamsarmax|ultramax|supramax|bc(_?[abc])?)$")
# Called tankers or bulkers in registers, but built otherwise.
_NEITHER = re.compile(r"(^|_)(lng|lpg|gas|liquefied|obo|ore|container|cement|barge|fpso|fso)(_|$)")
_SHARE = "usual for the length"
_ROUTES = {"north_atlantic": "rec34-rev1", "worldwide": "world-wide"}
_CARE = {"low": "low", "poor": "low", "high": "high", "good": "high"}
_CARE |= dict.fromkeys(("normal", "average", "fair", "medium", "standard"), "normal")


def _type(cell: str) -> str:
    word = fold(cell)
    found = [name for name, sign in (("tanker", _TANKER), ("bulk_carrier", _BULK)) if sign.search(word)]
    if len(found) != 1 or _NEITHER.search(word):
        raise InputError(
            f"{cell[:60]!r} is not known as an oil tanker or a bulk carrier. Only those are modelled."
        )
    return found[0]


def _route(cell: str) -> str:
    name = _ROUTES.get(fold(cell), fold(cell).replace("_", "-"))
    try:
        wave_climate(name)
    except InputError:
        raise InputError(
            f"{cell[:60]!r} is no known climate. Give North Atlantic, world-wide, rec34-rev1, rec34-rev2, "
            "or a zone from zone-1 to zone-104."
        ) from None
    return name


def _care(cell: str) -> str:
    if fold(cell) not in _CARE:
        raise InputError(f"{cell[:60]!r} is no level of maintenance.{suggest('', ('low', 'normal', 'high'))}")
    return _CARE[fold(cell)]


@dataclass(frozen=True)
class Field:
    """A parameter of `my-fleet`, which has its units, bounds and default. `headings` has the best first."""

    name: str
    title: str
    headings: str
    word: Callable[[str], str] | None = None  # the study's word for a cell, where the column holds words
    usual: str = ""  # the study's default in words, where that is a formula


SHIP = Field("ship", "Ship", "ship name ship_name vessel vessel_name name_of_ship imo imo_no imo_number")
FIELDS = (
    Field("type", "Type", "type ship_type vessel_type type_of_ship kind", _type),
    Field(
        "built",
        "Year built",
        "built year_built build_year year_of_build yob date_of_build build_date delivered delivery "
        "delivery_date year",
    ),
    Field(
        "length",
        "Length",
        "rule_length lpp lbp length_bp length_pp length_between_perpendiculars length l loa length_oa "
        "length_overall",
    ),
    Field(
        "breadth",
        "Breadth",
        "moulded_breadth breadth_moulded molded_breadth breadth beam b width",
        usual=_SHARE,
    ),
    Field("depth", "Depth", "moulded_depth depth_moulded molded_depth depth d", usual=_SHARE),
    Field(
        "draught",
        "Draught",
        "scantling_draught scantling_draft summer_draught summer_draft draught draft t design_draught "
        "design_draft",
        usual=_SHARE,
    ),
    Field("block_coefficient", "Block coefficient", "block_coefficient cb c_b block_coeff"),
    Field("route", "Route", "route climate wave_climate trading_area trade", _route),
    Field("maintenance", "Maintenance", "maintenance maintenance_level upkeep care", _care),
    Field("modulus", "Deck modulus", "deck_modulus deck_section_modulus section_modulus modulus z_deck sm z"),
)
OVERALL = ("loa", "length_oa", "length_overall")
