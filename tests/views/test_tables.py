import json
import math

import numpy as np
import pytest
import xarray as xr

from sweep import InputError
from sweep.views.tables import print_dataset, print_rows

ROWS = [
    {"ship": "=1+1", "length": 105.102040816, "beta": 3.14159265, "pf": 8.4e-4},
    {"ship": "船, two", "length": 90.0, "beta": math.inf, "pf": math.nan},
]


def test_a_table_rounds_results_but_not_labels(capsys):
    print_rows(ROWS, "table", labels=["length"])
    assert capsys.readouterr().out.splitlines() == [
        "ship            length    beta         pf",
        "=1+1     105.102040816  3.1416  8.400e-04",
        "船, two             90     inf          -",
    ]


def test_csv_keeps_every_digit_and_no_formula(capsys):
    print_rows([*ROWS, {"ship": "-5", "length": -1.0, "beta": -math.inf, "pf": 1.0}], "csv")
    assert capsys.readouterr().out.splitlines()[1:] == [
        "'=1+1,105.102040816,3.14159265,0.00084",
        '"船, two",90.0,inf,',
        "-5,-1.0,-inf,1.0",
    ]


def test_json_has_no_nan_or_infinity(capsys):
    print_rows(ROWS, "json")
    assert json.loads(capsys.readouterr().out)[1] == {
        "ship": "船, two",
        "length": 90,
        "beta": "inf",
        "pf": None,
    }
    print_rows([], "json")
    assert json.loads(capsys.readouterr().out) == []


def test_a_table_of_ten_million_rows_is_refused(capsys):
    huge = xr.Dataset({"beta": (("a", "b"), np.broadcast_to(0.0, (10_000, 1000)))})
    with pytest.raises(InputError, match=r"10,000,000 rows.*a \(10,000\), b \(1,000\).*--format csv"):
        print_dataset(huge, "table")
    assert capsys.readouterr().out == ""
