"""Any input gives a result or an InputError, in bounded time and memory. FUZZ_ROUNDS=50 looks further."""

import contextlib
import copy
import json
import math
import operator
import os
import random
import subprocess
import sys
import tomllib

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep import InputError, load
from sweep.cube.select import select
from sweep.formula.evaluate import evaluate
from sweep.formula.graph import symbol
from sweep.formula.parser import parse
from sweep.tables.reader import read_table
from tests.support import CASES
from tests.tables.test_tables import SAME

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1"))
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150 * ROUNDS)
STUDIES = [path.read_text("utf-8") for path in sorted(CASES.glob("*.toml")) if path.stem != "sampled"]
PIECES = [
    *"\"'[]{}(),;.:=#\\\n\r\t\0 -+*/^<%_e07“”−²σ٣\u2028\ufeff",
    *(
        '"""',
        "inf",
        "nan",
        "1e999",
        "1e-400",
        "9" * 30,
        "1,234",
        "**",
        " and ",
        "not ",
        "where(",
        "min(",
        "x",
    ),
]
VALUES = [
    *(0, -1, 2, 0.5, 1e308, -1e308, 5e-324, 2**70, math.inf, math.nan, True, None, b"x"),
    *("", "x", "age", "wave", "mean", "beta", "inf", "1/0", "0/0", "../x", "a.b", "\0", "\ud800", "yield"),
    *(
        [],
        [0],
        [1, 0],
        [-1e308, 1e308],
        ["wave", "wave"],
        ["age"],
        [[1]],
        [{}],
        {},
        {"": {}},
        {"value": "age"},
    ),
    *(
        {"levels": {"a": {"age": "wave"}}},
        {"count": 2, "ranges": {"age": [0, 1]}},
        {"table": {"columns": []}},
    ),
]
KEYS = [
    "step",
    "count",
    "units",
    "min",
    "value",
    "truncate",
    "solve_for",
    "keep",
    "over",
    "of",
    "tables",
    "0",
]


def seeds(count):
    return (random.Random(seed) for seed in range(count * ROUNDS))


def mutated(rng, text):
    for _ in range(rng.randint(1, 3)):
        at = rng.randint(0, len(text))
        piece = rng.choice(PIECES) if isinstance(text, str) else rng.randbytes(rng.randint(0, 2))
        text = text[:at] + piece * rng.choice([0, 1, 1, 1, 2]) + text[at + rng.choice([0, 0, 1, 5]) :]
    return text


def paths(value, prefix=()):
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, item in items:
        yield (*prefix, key), value
        yield from paths(item, (*prefix, key))


def attempt(source, **options):
    """Whether it loads. What does load must also come back from its document."""
    try:
        study = load(source, **options)
    except InputError as error:
        assert 0 < len(str(error)) < 2000
        return False
    assert load(json.loads(json.dumps(study.document, allow_nan=False))).digest == study.digest
    return True


def test_damaged_study_files(tmp_path):
    for path in CASES.glob("*.*"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    outcomes = set()
    for rng in seeds(500):
        text = rng.choice(STUDIES)
        data = mutated(rng, text).encode() if rng.random() < 0.8 else mutated(rng, text.encode("utf-16"))
        (tmp_path / "fuzz.toml").write_bytes(data)
        outcomes.add(attempt(tmp_path / "fuzz.toml"))
    assert outcomes == {True, False}


def test_wrong_values_anywhere_in_a_study():
    documents = [tomllib.loads(text) for text in STUDIES] + [load(CASES / "tanker-modes.toml").document]
    outcomes = set()
    for rng in seeds(700):
        document = copy.deepcopy(rng.choice(documents))
        path, holder = rng.choice(list(paths(document)))
        value = copy.deepcopy(rng.choice(VALUES))
        if rng.random() < 0.3:
            key = ".".join([*map(str, path), *rng.sample(KEYS, rng.randint(0, 1))])
            setting = rng.choice([{key: value}, [mutated(rng, f"{key}={value}")]])
            outcomes.add(attempt(document, set=setting, root=CASES))
        else:
            holder[rng.choice(KEYS) if isinstance(holder, dict) and rng.random() < 0.2 else path[-1]] = value
            outcomes.add(attempt(document, root=CASES))
    assert outcomes == {True, False}


def test_damaged_tables(tmp_path):
    columns = 0
    for rng in seeds(1200):
        content = mutated(rng, rng.choice(list(SAME.values())))
        data = content if isinstance(content, bytes) else content.encode()
        (tmp_path / "t").write_bytes(data if rng.random() < 0.8 else mutated(rng, data))
        with contextlib.suppress(InputError):
            table = read_table(tmp_path / "t")
            for name in table.columns[::-1]:
                assert len(table.labels(name, default="")) == len(table)
                assert not np.isnan(table.numbers(name)).any()
                columns += 1
    assert columns > 500


def test_token_soup_as_formulas():
    words = [*PIECES, "x", "x", "1", "2.5", "sqrt(", "clip(", ")", ")", "pi", "k=", "<=", "or", "exp"]
    built = 0
    for rng in seeds(3000):
        soup = "".join(rng.choices(words, k=rng.randint(0, 7)))
        text = soup if rng.random() < 0.5 else mutated(rng, "where(x < 2, max(x, 1)^-2, log(x) / (1 - x))")
        with contextlib.suppress(InputError):
            evaluate([parse(text).build({"x": symbol("x")}, {})], {"x": np.array([-1.0, 0, 3])})
            built += 1
    assert built > 50


OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
TERMS = st.recursive(
    st.sampled_from(["x", "2", "0.5", "3e0"]),
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from([*OPERATORS, "**"]), inner),
        st.builds(str.format, st.sampled_from(["({})", "-{}", "abs({})", "max({}, x)"]), inner),
    ),
    max_leaves=8,
)


@SEEDED
@given(TERMS)
def test_arithmetic_agrees_with_python(text):
    floats = (
        text.replace("2", "np.float64(2)").replace("0.5", "np.float64(.5)").replace("3e0", "np.float64(3)")
    )
    try:
        with np.errstate(all="raise"):
            expected = eval(floats, {"x": np.float64(1.5), "np": np})
    except FloatingPointError:
        return
    for spelling in (text, text.replace("**", "^")):
        node = parse(spelling).build({"x": symbol("x")}, {})
        assert evaluate([node], {"x": np.array(1.5)})[0] == pytest.approx(expected, rel=1e-9, abs=1e-12)


CUBE = xr.Dataset(
    coords={
        "age": [0, 5, 10],
        "cb": [0.6, 0.65, 0.7],
        "gap": [1, math.inf],
        "ship": ["a,b", "a", "007", "1:2"],
    }
)


def test_token_soup_as_selections():
    words = [*PIECES, ",", ":", ":", "5", "0.65", "a", "007", "1:2", "-inf"]
    found = 0
    for rng in seeds(2000):
        dim = rng.choice(list(CUBE.dims))
        text = "".join(rng.choices(words, k=rng.randint(0, 4)))
        with contextlib.suppress(InputError):
            chosen = select(CUBE, rng.choice([[f"{dim}={text}"], [text], {dim: rng.choice(VALUES)}]))
            assert set(chosen[dim].values) <= set(CUBE[dim].values) and chosen.sizes[dim]
            found += 1
    assert found > 20


@SEEDED
@given(st.lists(st.floats(allow_nan=False, width=16), min_size=1, max_size=6, unique=True), st.data())
def test_a_selection_gives_just_the_labels_that_it_names(labels, data):
    cube = xr.Dataset(coords={"x": labels})
    low, high = sorted(data.draw(st.sampled_from(labels)) for _ in range(2))
    assert select(cube, [f"x={low}:{high}"]).x.values.tolist() == [x for x in labels if low <= x <= high]
    assert select(cube, [f"x={high},{low}"]).x.values.tolist() == [x for x in labels if x in (low, high)]


# Inputs that are ruinous to a careless regular expression or a recursive parser.
BOUNDED = r"""
import contextlib, logging, pathlib, resource
import numpy, xarray
from sweep import InputError, load
from sweep.cube.select import select
from sweep.formula.parser import parse
from sweep.tables.reader import read_table

resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
logging.disable()
cube, path = xarray.Dataset(coords={"x": [1, 2], "s": ["a,b", "c"]}), pathlib.Path("input")
for piece in [*"\"'([a1,: \n-“\\", "[1, ", "{a=", "a.", "1,", "1 ", "x^"]:
    text = piece * (100_000 // len(piece))
    def table(content):
        path.write_text(content)
        table = read_table(path)
        table.numbers(table.columns[-1])
    def study(content):
        path.write_text(content)
        load(path)
    for action in (
        lambda: parse(text[:20_000]),
        lambda: study(text),
        lambda: study("a = " + text),
        lambda: load("abs-rule", set=[text]),
        lambda: load("abs-rule", set=["parameters.c1=" + text]),
        lambda: table(text),
        lambda: table("ship,x\na," + text),
        lambda: select(cube, ["x=" + text[:20_000]]),
        lambda: select(cube, ["s=" + text[:20_000]]),
    ):
        with contextlib.suppress(InputError):
            action()
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_long_repeats_take_bounded_time_and_memory(tmp_path):
    done = subprocess.run([sys.executable, "-c", BOUNDED], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    assert int(done.stdout) < 500_000  # kB
