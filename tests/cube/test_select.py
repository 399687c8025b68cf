import numpy as np
import pytest
import xarray as xr

from sweep import InputError
from sweep.cube.select import select

NAMES = ["low", "a,b", "a", "b", "12:30", "x=1", "Å"]
CUBE = xr.Dataset(
    coords={"drop": np.arange(0, 0.55, 0.1), "method": np.array(NAMES, object), "age": [5, 0, 25]}
)


@pytest.mark.parametrize(
    ("where", "dim", "labels"),
    [
        (["drop=0.3"], "drop", [0.3]),
        (["drop=0.1:0.3"], "drop", [0.1, 0.2, 0.3]),
        (["drop=:0.1,0.45:"], "drop", [0, 0.1, 0.5]),
        ({"drop": slice(0.3, 0.4)}, "drop", [0.3, 0.4]),
        ("age = 25.0, 5,5", "age", [5, 25]),
        (["age=0:5"], "age", [5, 0]),
        ({"age": np.array([25, 0])}, "age", [0, 25]),
    ],
)
def test_numbers_select_as_they_are_typed(where, dim, labels):
    assert select(CUBE, where)[dim].values == pytest.approx(labels)


@pytest.mark.parametrize(
    ("selection", "labels"),
    [
        ("a,b", ["a,b"]),
        ("b,a", ["a", "b"]),
        ("low,a,b,12:30", ["low", "a,b", "12:30"]),
        ("a:12:30", ["a", "b", "12:30"]),
        ("x=1", ["x=1"]),
        ("A\u030a", ["Å"]),
    ],
)
def test_labels_may_hold_the_signs_of_a_selection(selection, labels):
    assert select(CUBE, [f"method={selection}"])["method"].values.tolist() == labels


@pytest.mark.parametrize(
    ("where", "message"),
    [
        (["drop=99"], "nearest are 0.3, 0.4, 0.5"),
        (["drop=0.3001"], "no label '0.3001'"),
        (["drop=nan"], "no label"),
        (["drop="], "no label"),
        (["method=lov"], "nearest are 'low'"),
        (["age=6:20"], "no label lies in 6:20"),
        (["age=25:5"], "Write 5:25"),
        (["age=0:25:5"], "no step"),
        (["age=a:b"], "must be numbers"),
        (["aeg=5"], "Did you mean 'age'"),
        (["age"], "AXIS=SELECTION"),
        (["age=5", "age=0"], "age=5,0"),
        ({"age": []}, "empty"),
    ],
)
def test_a_bad_selection_names_the_remedy(where, message):
    with pytest.raises(InputError, match=message):
        select(CUBE, where)
