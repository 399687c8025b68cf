"""Ultimate moments a second on one core, beside OpenSeesPy's fibre section; and FORM with them.

python benchmarks/collapse.py

Both solve SSC-427's tanker under random wastage. OpenSees has the same curves as tables, made beforehand,
and takes the rule's 300 steps. Only its analysis is timed; ours includes making the curves.
"""

import importlib.util
import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import sweep
from sweep import ship
from sweep.engine.solving.evaluate import evaluate_block
from sweep.reliability.result import Status
from sweep.ship.sections.rows import Elements
from sweep.ship.sections.table import Members
from sweep.ship.strength.collapse.curves import Element, curve_of, force

TABLE = Path(__file__).parents[1] / "studies" / "tanker-section.csv"
YIELD, SPAN, MODULUS = 353, 4.45, 206000
STRAINS = np.r_[-60, -1, 0, 0.04:3:0.04, 3:8:0.25, 8:61:4]  # of that at yield, shortening
STEPS = 300

STUDY = {
    "tables": {"section": str(TABLE)},
    "axes": {
        "mean_wastage": {"start": 0.2, "stop": 3, "count": 40},
        "mean_load": {"start": 11e3, "stop": 16e3, "count": 25},
    },
    "parameters": {"hull": "corroded_section(section, wastage)"},
    "variables": {
        "wastage": {"distribution": "lognormal", "mean": "mean_wastage", "cov": 0.3},
        "steel": {"distribution": "lognormal", "mean": 1, "cov": 0.06},
        "model": {"distribution": "normal", "mean": 1.05, "cov": 0.1},
        "load": {"distribution": "gumbel", "mean": "mean_load", "cov": 0.12},
    },
    "limit_states": {
        "sagging": f"model * ultimate_sagging(hull, {YIELD}, {SPAN}, yield_factor=steel) - load",
        "hogging": f"model * ultimate_hogging(hull, {YIELD}, {SPAN}, yield_factor=steel) - 1.2 * load",
    },
}


def opensees():
    """Its Linux wheel needs its own libraries on the path before Python starts."""
    if spec := importlib.util.find_spec("openseespylinux"):
        folder, path = str(Path(spec.origin).with_name("lib")), os.environ.get("LD_LIBRARY_PATH", "")
        if folder not in path:
            os.execve(
                sys.executable,
                [sys.executable, *sys.argv],
                os.environ | {"LD_LIBRARY_PATH": f"{folder}:{path}"},
            )
    import openseespy.opensees as ops

    return ops


def fibre_section(ops, table, wastage, hogging):
    """The peak in MN·m, and the seconds that the analysis took."""
    elements = Elements(Members(table).rows(np.empty((1, 0))), hogging)
    given = {name: line[0, : elements.size] for name, line in elements.given(slice(1), YIELD, SPAN).items()}
    curve = curve_of(Element(*(given[name] for name in Element._fields)).changed(wastage, 1), MODULUS)
    area = curve.plate_area + curve.stiffener_area
    stresses, z = force(curve, STRAINS[:, None]) / area, given["z"]
    area = 1e-6 * area * given["count"]
    z = z - area @ z / area.sum()

    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    for tag, (strain, stress) in enumerate(zip(curve.yield_strain, stresses.T, strict=True), 1):
        points = ("-strain", *(-strain * STRAINS[::-1]), "-stress", *-stress[::-1])
        ops.uniaxialMaterial("ElasticMultiLinear", tag, 0.0, *points)
    ops.section("Fiber", 1)
    for tag, (height, size) in enumerate(zip(z, area, strict=True), 1):
        ops.fiber(height, 0.0, size, tag)
    for node, fixed in ((1, (1, 1, 1)), (2, (0, 1, 0))):
        ops.node(node, 0.0, 0.0)
        ops.fix(node, *fixed)
    ops.element("zeroLengthSection", 1, 1, 2, 1)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(2, 0.0, 0.0, 1.0)
    ops.integrator("DisplacementControl", 2, 3, (curve.yield_strain / abs(z)).min() / 100)
    ops.system("FullGeneral")
    ops.test("NormUnbalance", 1e-4, 30)
    ops.numberer("Plain")
    ops.constraints("Plain")
    ops.algorithm("Newton")
    ops.analysis("Static")
    begin, highest = time.process_time(), 0.0
    for _ in range(STEPS):
        if ops.analyze(1):
            break
        highest = max(highest, ops.getLoadFactor(1))
    return highest, time.process_time() - begin


def main():
    ops, table = opensees(), pd.read_csv(TABLE)
    wastage = np.random.default_rng(0).uniform(0, 3, 20_000)
    begin = time.process_time()
    ship.ultimate_sagging(table, YIELD, SPAN)
    print(f"compiling, once in each process: {time.process_time() - begin:.2f} s")
    for hogging, function in enumerate((ship.ultimate_sagging, ship.ultimate_hogging)):
        begin = time.process_time()
        ours = function(ship.corroded_section(table, wastage), YIELD, SPAN)
        rate = len(wastage) / (time.process_time() - begin)
        theirs, seconds = np.transpose([fibre_section(ops, table, loss, hogging) for loss in wastage[:100]])
        apart = abs(ours[:100] / theirs - 1).max()
        print(
            f"{function.__name__}: {rate:,.0f} a second; OpenSeesPy {1 / seconds.mean():,.0f}; "
            f"{rate * seconds.mean():.0f} times as many; at most {apart:.3%} apart"
        )

    for method in ("form", "sorm"):
        study = sweep.load(STUDY | {"analysis": {"method": method}})
        begin = time.process_time()
        status = evaluate_block(study, (slice(None), slice(None)))["status"]
        rate = status.size / (time.process_time() - begin)
        ok = (status == Status.OK).mean()
        print(f"{method}, random wastage and yield: {rate:,.0f} limit states a second; {ok:.1%} ok")

    length = np.linspace(200, 400, 2000)
    moment = 2.2 * ship.iacs_wave_sagging(length, length / 6, 0.8)
    for name, needs in (("the rule's modulus", {}), ("an ultimate moment", {"sagging_moment": moment})):
        begin = time.process_time()
        ship.section_area(ship.tanker_section(length, length / 6, length / 11, length / 16, 0.8, **needs))
        print(f"tankers designed to {name}: {len(length) / (time.process_time() - begin):,.0f} a second")


if __name__ == "__main__":
    main()
