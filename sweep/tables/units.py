"""Units as the trade spells them, and conversion between them. One that is not known stays a label."""

import functools
import itertools
import re
import unicodedata
from typing import Any

import numpy as np

from sweep.errors import InputError

# pint's name for each unit, and its spellings in lower case. Our own list comes first because pint reads
# `mt` as a millitonne, `dwt` as a pennyweight and `nm` as a nanometre.
_SPELLINGS = {
    "m": "m metre metres meter meters mtr mtrs metri metro metros mètre mètres м 米",
    "mm": "mm millimetre millimetres millimeter millimeters мм 毫米",
    "cm": "cm centimetre centimetres centimeter centimeters см",
    "dm": "dm",
    "km": "km kilometre kilometres kilometer kilometers км",
    "um": "μm um micron microns micrometre micrometres мкм",
    "ft": "ft foot feet fuss pieds pies фут",
    "inch": "in ins inch inches",
    "thou": "mil mils thou",
    "yard": "yd yds yard yards",
    "nautical_mile": "nmi nm",
    "year": "year years yr yrs y a annum jahr jahre ans años år лет год 年",
    "month": "month months mo mos",
    "day": "day days",
    "hour": "h hr hrs hour hours",
    "minute": "minute minutes",
    "s": "s sec secs second seconds с",
    "Hz": "hz",
    "tonne": "t te mt tonne tonnes dwt т",
    "kg": "kg kgs кг",
    "long_ton": "lt",
    "short_ton": "st",
    "lb": "lb lbs pound pounds",
    "N": "n newton newtons н",
    "kN": "kn кн",
    "MN": "mn мн",
    "GN": "gn",
    "force_metric_ton": "tf тс",
    "kgf": "kgf kp кгс",
    "force_long_ton": "ltf",
    "lbf": "lbf",
    "kip": "kip kips",
    "Pa": "pa па",
    "kPa": "kpa кпа",
    "MPa": "mpa мпа",
    "GPa": "gpa гпа",
    "bar": "bar",
    "psi": "psi",
    "ksi": "ksi",
    "(force_long_ton / inch**2)": "tsi",
    "(thou / year)": "mpy",
    "(inch / year)": "ipy",
    "(mm / year)": "mmpy",
    "knot": "kt kts knot knots уз",
    "degree": "deg degree degrees °",
    "radian": "rad radian radians",
    "degC": "°c degc",
    "degF": "°f degf",
    "percent": "% percent pct",
}
_WORDS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_ALSO = {"kn": ("knot",)}  # a second meaning, which the wanted unit chooses
# Products that are written with nothing between their parts.
_JOINED = re.compile(r"([kmg]?n|tf?|kgf?|[кмk]?н|т)(mm|cm|m|м)|(m)(cm|mm|t)|(ft|in)(lbf?|lbs|lt|in|kips?)")
_PHRASES = (
    (r"\bnautical miles?\b", "nmi"),
    (r"\blong[ -]?tons?\b|\bl\.t\.?", "lt"),
    (r"\bshort[ -]?tons?\b", "st"),
    (r"\bmetric[ -]?ton(?:ne)?s?\b", "t"),
    (r"\bper ?cent\b", "%"),
    (r"\bper\b", "/"),
    (r"\bp\.a\.?", "/ year"),
    (r"\b(?:sq|square)\.? ?([a-z]+)", r"\g<1>2"),
    (r"\b(?:cu|cubic)\b\.? ?([a-z]+)", r"\g<1>3"),
    (r"^(?:['’]000s?|thousands?(?: of)?)\b", "1000"),
    (r"^millions?(?: of)?\b", "1e6"),
    (r"^['′]$", "ft"),
    (r'^(?:"|′′)$', "in"),
    (r"^in (?=\w{2}|m$)(?!lb|kip)", ""),  # "in feet"
)
_SCALE = re.compile(r"[x×*]? ?(?:10\^(-?\d\d?)|1e(-?\d\d?)|1,?(0{2,9}))(?!\d) ?")
_TOKEN = re.compile(r"(°?[^\W\d_]+|[%°])(?:(?:\^|\*\*)?(-?\d(?:\.\d+)?))?|([/()])|^1(?=\s*/)|[\s*·⋅×.–—-]")
_NONE = {"", "-", "–", "—", "1", "dimensionless"}
_EQUAL = {"N/mm2": "MPa", "MN/m2": "MPa", "kN/m2": "kPa", "N/m2": "Pa"}
_DIGITS = 14  # kept after a conversion, so that 19,450,000 cm³ is 19.45 m³ to the last bit

Term = tuple[str, float]
"""A word and its power."""


def is_unit(text: str) -> bool:
    """Whether the text is a unit that we know, or a product of them."""
    parsed = _parsed(text) if len(text) < 40 else None
    return parsed is not None and all(_is_known(word) for word, _ in parsed[1])


def same_units(first: str, second: str) -> bool:
    """Whether two units, known or not, are spellings of one."""
    return _plain(first) == _plain(second) or (_parts(first) or first) == _parts(second)


def convert(values: np.ndarray, given: str, wanted: str) -> np.ndarray:
    """The values in other units. A mass stands for its weight where a force is wanted, as in t·m."""
    if same_units(given, wanted):
        return values
    factor, offset = _conversion(given, wanted)
    converted = np.asarray(values, float) * factor + offset
    return np.reshape([float(f"{value:.{_DIGITS}g}") for value in converted.flat], converted.shape)


def convertible(given: str, wanted: str) -> bool:
    try:
        convert(np.zeros(0), given, wanted)
    except InputError:
        return False
    return True


def _is_known(word: str) -> bool:
    return word in _WORDS or word in ("ton", "tons") or bool(_JOINED.fullmatch(word))


def _plain(units: str) -> str:
    text = unicodedata.normalize("NFKC", units).casefold().replace("−", "-")
    text = re.sub(r"[^\W\d]+|°", lambda word: _WORDS.get(word[0], word[0]), text)
    text = re.sub(r"[\s^*·⋅×.]|[-–—](?!\d)", "", text)
    return "" if text in _NONE else _EQUAL.get(text, text).casefold()


def _parts(units: str) -> tuple[float, list[Term]] | None:
    """The unit in one spelling, whatever the order of its parts."""
    parsed = _parsed(units)
    if parsed is None:
        return None
    names = [(name, power) for word, power in parsed[1] for name in _meanings(word)[-1]]
    return parsed[0], sorted(names)


@functools.lru_cache(maxsize=4096)
def _parsed(units: str) -> tuple[float, tuple[Term, ...]] | None:
    """A scale, as in `1000 t`, and the words with their powers. All that follows a slash divides."""
    text = re.sub(r"(?<=10)(?=[⁻⁰¹²³⁴-⁹])", "^", units.strip())
    text = unicodedata.normalize("NFKC", text).casefold().replace("−", "-")
    if text in _NONE:
        return 1.0, ()
    for phrase, short in _PHRASES:
        text = re.sub(phrase, short, text)
    scale = 1.0
    if found := _SCALE.match(text):
        scale, text = 10.0 ** int(found[1] or found[2] or len(found[3])), text[found.end() :]
    terms, signs, at = [], [1], 0
    outer = [1]
    while at < len(text):
        token = _TOKEN.match(text, at)
        if token is None or (token[3] == ")" and len(signs) == 1):
            return None
        at = token.end()
        if token[1]:
            terms.append((token[1], signs[-1] * float(token[2] or 1)))
        elif token[3] == "/":
            signs[-1] = -outer[-1]
        elif token[3] == "(":
            outer.append(signs[-1])
            signs.append(signs[-1])
        elif token[3] == ")":
            del outer[-1], signs[-1]
    if not terms and scale == 1:
        return None
    return scale, tuple(part for term in terms for part in _apart(*term))


def _apart(word: str, power: float) -> list[Term]:
    """In `mcm2`, the power is that of the last part alone."""
    joined = _JOINED.fullmatch(word)
    if joined is None or abs(power) == 1:
        return [(word, power)]
    first, last = filter(None, joined.groups())
    return [(first, 1 if power > 0 else -1), (last, power)]


def _meanings(word: str) -> list[tuple[str, ...]]:
    """Each product of pint's units that a word may be."""
    found: list[tuple[str, ...]] = [(name,) for name in _ALSO.get(word, ())]
    if word in _WORDS:
        found.append((_WORDS[word],))
    if joined := _JOINED.fullmatch(word):
        found.append(tuple(_WORDS[part] for part in joined.groups() if part))
    return found or [(word,)]


@functools.cache
def _registry() -> Any:
    import pint  # it takes half a second, so only a table that needs converting pays

    return pint.UnitRegistry()


def _quantities(units: str) -> list[tuple[float, Any]]:
    """Each meaning of the text, as a scale and a unit of pint."""
    parsed = _parsed(units) if len(units) < 100 else None
    if parsed is None or len(parsed[1]) > 8:
        raise InputError(f"{units[:40]!r} is not a known unit")
    scale, terms = parsed
    for word, _ in terms:
        if word in ("ton", "tons"):
            raise InputError(f"{word!r} could be metric, long or short, which are t, LT and ST")
        # Short words are too often something else: pint has a poise, a pica and a barn.
        if not _is_known(word) and (len(word) < 4 or not word.isascii() or word not in _registry()):
            raise InputError(f"{units[:40]!r} is not a known unit")
    found = []
    for meaning in itertools.product(*(_meanings(word) for word, _ in terms)):
        parts = [(name, power) for names, (_, power) in zip(meaning, terms, strict=True) for name in names]
        product = " * ".join(name if power == 1 else f"{name} ** {power}" for name, power in parts)
        found.append((scale, _registry().Unit(product)))
    return found


@functools.lru_cache(maxsize=256)
def _conversion(given: str, wanted: str) -> tuple[float, float]:
    """The factor and the offset, which only temperatures have."""
    pairs = list(itertools.product(_quantities(given), _quantities(wanted)))
    registry = _registry()
    gravity = registry.Quantity(1.0, "standard_gravity")
    for power, ((scale, source), (wanted_scale, target)) in itertools.product((0, 1, -1), pairs):
        if "[mass]" not in source.dimensionality and power:
            continue
        if source.dimensionality * gravity.dimensionality**power != target.dimensionality:
            continue
        if source.dimensionless and _is_angle(source) != _is_angle(target):
            continue  # to pint, degrees and per cent are both plain numbers
        ends = registry.Quantity(np.array([0.0, scale]), source)
        offset, one = (ends * gravity**power if power else ends).to(target).magnitude / wanted_scale
        return float(one - offset), float(offset)
    raise InputError("they measure different things")


def _is_angle(unit: Any) -> bool:
    return "radian" in str(_registry().get_root_units(unit)[1])
