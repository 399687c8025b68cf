"""Smith's method. Bare figures are those of an independent program, which takes the highest of its steps."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import sweep
from sweep import InputError, ship
from sweep.formula.derivative import gradient
from sweep.formula.evaluate import evaluate
from sweep.formula.graph import symbol
from sweep.reliability.result import Status
from sweep.ship.sections.rows import SCANTLINGS
from sweep.study.reading.bundled import bundled_tables
from tests.ship.sections import plain_smith
from tests.support import solve

FILE = str(bundled_tables()["tanker-section.csv"])
TANKER = pd.read_csv(FILE)
BOTH = (ship.ultimate_sagging, ship.ultimate_hogging)


def moments(section, *steel, **options):
    return np.array([function(section, *(steel or (353, 4.45)), **options) for function in BOTH])


def study(**changes):
    return {
        "tables": {"section": FILE},
        "axes": {"mean_wastage": [0.5, 2]},
        "parameters": {"hull": "corroded_section(section, wastage)", "mean_load": 14000},
        "variables": {
            "wastage": {"distribution": "lognormal", "mean": "mean_wastage", "cov": 0.3},
            "steel": {"distribution": "lognormal", "mean": 1, "cov": 0.06},
            "model": {"distribution": "normal", "mean": 1.05, "cov": 0.1},
            "load": {"distribution": "gumbel", "mean": "mean_load", "cov": 0.12},
        },
        "limit_states": {
            "sagging": "model * ultimate_sagging(hull, 353, 4.45, yield_factor=steel) - load",
            "hogging": "model * ultimate_hogging(hull, 353 * steel, 4.45) - 1.2 * load",
        },
        **changes,
    }


def test_ssc_427s_tanker():
    assert moments(TANKER) == approx([25571, 33927], rel=1e-4)
    assert moments(ship.corroded_section(TANKER, 2)) == approx([21744, 29565], rel=2e-4)
    assert moments(TANKER.assign(profile="angle")) == approx([25720, 34679], rel=2e-4)


def test_hard_corners_reach_the_plastic_moment():
    assert moments(TANKER.assign(kind="corner")) == approx(38756, rel=2e-5)
    sides = dict(zip(SCANTLINGS, ([10000], [20], [0], [0], [0], [0]), strict=True))
    sides |= {"z": [5], "z_extent": [10], "count": [1], "kind": ["corner"]}
    assert moments(sides) == approx(353 * 0.04 * 10**2 / 4, rel=1e-9)
    assert ship.section_inertia(sides) == approx(0.04 * 10**3 / 12)
    assert ship.deck_modulus(sides) == approx(0.04 * 10**2 / 6)


def test_a_box_girder_with_corners_and_sides_spread_over_their_height():
    web = np.array([1, 0, 0, 1, 0, 0, 1])
    box = {
        "z": [0.714239, 0.72, 0.675, 0.36, 0.045, 0, 0.00576087],
        "z_extent": [0, 0, 0, 0.54, 0, 0, 0],
        "count": [1.5, 1, 1, 3, 1, 1, 1.5],
        "kind": np.where(web, "stiffener", "corner"),
        **dict(zip(SCANTLINGS, (90 + 90 * web, [3] * 7, 50 * web, 3 * web, 0 * web, 0 * web), strict=True)),
    }
    assert moments(box, 245, 0.9, elastic_modulus=207000) == approx(0.525711, rel=2e-3)


@pytest.mark.parametrize("seed", range(6))
def test_mixed_sections_agree_with_the_rules_worked_plainly(seed):
    random, rows = np.random.default_rng(seed), []
    for z in np.linspace(0, 20, 12):
        kind = random.choice(["stiffener", "corner", "plate"], p=[0.6, 0.15, 0.25])
        sizes = random.uniform([600, 10, 200, 8, 80, 10], [1000, 25, 600, 20, 200, 25])
        sizes[(2 if kind == "plate" else random.choice([4, 6])) :] = 0
        steels = dict(
            zip(("yield_stress", "stiffener_yield"), random.choice([235, 315, 390], 2), strict=True)
        )
        rows.append(
            {"z": z, "count": 25 if z in (0, 20) else 4, "kind": kind, "sizes": sizes, **steels}
            | {"profile": random.choice(["tee", "angle"]), "span": random.uniform(0.7, 5)}
            | {"panel_breadth": random.uniform(800, 5000), **dict(zip(SCANTLINGS, sizes, strict=True))}
        )
    expected = [plain_smith.ultimate(rows, sign) for sign in (1, -1)]
    assert moments(pd.DataFrame(rows), None, None) == approx(expected, rel=2e-4)


def test_a_rows_own_steel_and_span_come_before_the_arguments():
    own = TANKER.assign(yield_stress=[353] + [None] * 43, span=4.45)
    assert moments(own, 353, 2) == approx(moments(TANKER))
    assert moments(own, 235, 2) == approx(moments(TANKER.assign(yield_stress=[353] + [235] * 43)))
    assert moments(own, 235, 2, yield_factor=1.2) == approx(
        moments(own.assign(yield_stress=[423.6] + [282] * 43))
    )


def test_a_section_is_the_same_as_a_file_a_data_frame_or_a_dict(tmp_path):
    plain = TANKER.assign(yield_stress=235, span=3.048)
    headed = TANKER.assign(**{"Yield stress (MPa)": 235, "span (ft)": 10})
    headed.to_csv(tmp_path / "s.csv", index=False)
    gaps = plain.assign(stiffener_yield=pd.array([None] * 44, dtype="Float64"))
    single_values = TANKER.to_dict("list") | {"yield_stress": 235, "span": 3.048, "profile": "tee"}
    for section in (tmp_path / "s.csv", headed, headed.to_dict("list"), gaps, single_values):
        assert moments(section) == approx(moments(plain))
    with pytest.raises(InputError, match="'span' has 2 rows. Give it 44"):
        moments(single_values | {"span": [2, 3]})
    with pytest.raises(InputError, match="'yield'. Did you mean 'yield_stress'"):
        moments(TANKER.assign(**{"yield": 235}))


def test_the_search_ends_at_the_first_crest_past_the_rules_range():
    """This wreck has a crest 6% higher, beyond a dip of under 0.5%."""
    built = ship.bulk_carrier_section(100, 100 / 6.2, 100 / 11.5, 100 / 16, 0.85)
    assert (
        np.diff(ship.ultimate_sagging(ship.corroded_section(built, np.arange(10.4, 10.8, 0.01)))) < 0
    ).all()


def test_a_table_of_few_rows_is_cut_finely_over_their_height():
    sizes = dict(zip(SCANTLINGS, (800, 12, 250, 10, 0, 0), strict=True))

    def box(pieces):
        heights = (np.arange(5 * pieces) + 0.5) * 2 / pieces
        return pd.DataFrame({"z": [0, 10, *heights], "count": [6, 4] + [6 / pieces] * len(heights), **sizes})

    assert moments(box(1).assign(z_extent=[0, 0] + [2] * 5)) == approx(moments(box(100)), rel=2e-4)


def test_a_member_that_has_corroded_through_or_is_not_effective_carries_nothing():
    others = TANKER.corrosion_class != 3
    without = moments(TANKER[others])
    assert moments(ship.corroded_section(TANKER, 40, corrosion_class=3)) == approx(without)
    assert moments(TANKER.assign(effectiveness=1.0 * others)) == approx(without)
    assert moments(ship.fully_effective(TANKER.assign(effectiveness=1.0 * others))) == approx(moments(TANKER))
    assert moments(ship.corroded_section(TANKER, [27, 30, np.inf])) == approx(0)


def test_uniform_wastage_always_lowers_the_moment():
    assert (np.diff(moments(ship.corroded_section(TANKER, np.arange(0, 20, 0.01)))) < 0).all()


def test_net_scantlings():
    added = TANKER.assign(corrosion_addition=np.where(TANKER.corrosion_class == 2, 4, None))
    for share in (0.5, 1):
        deck = ship.corroded_section(TANKER, 4 * share, corrosion_class=2)
        assert moments(ship.net_section(added, share=share)) == approx(moments(deck))
    assert ship.deck_modulus(ship.net_section(TANKER.assign(corrosion_addition=4))) == approx(
        70.34, abs=0.005
    )


def test_slopes_match_differences():
    names = ("deck", "all", "factor", "steel", "span")

    def both(deck, everywhere, factor, steel, span):
        hull = ship.corroded_section(ship.corroded_section(TANKER, everywhere), deck, corrosion_class=2)
        return [function(hull, steel, span, yield_factor=factor) for function in BOTH]

    at = np.random.default_rng(0).uniform([0.1, 0.1, 0.8, 235, 3], [4, 4, 1.2, 390, 6], (40, 5)).T
    for way, node in enumerate(both(*map(symbol, names))):
        slopes = evaluate(gradient(node, names), dict(zip(names, at, strict=True)))
        for slope, step in zip(slopes, 1e-6 * np.eye(5)[:, :, None] * at, strict=True):
            change = both(*(at + step))[way] - both(*(at - step))[way]
            assert slope == approx(change / (2 * step.sum(0)), rel=1e-4)


def test_a_result_does_not_depend_on_the_other_cases():
    wastage = np.linspace(0, 5, 1500)
    together = moments(ship.corroded_section(TANKER, wastage))
    assert (together[:, 1234] == moments(ship.corroded_section(TANKER, wastage[1234]))).all()


def test_form_with_random_wastage_and_yield():
    out = solve(study())
    assert out["beta"] == approx(np.array([[3.296828, 3.723024], [2.696494, 3.242464]]), abs=0.002)


def test_form_finds_design_points_on_a_crease():
    """Here the peak moves from one element to another, and the usual search never settles."""
    worn = study(axes={"mean_wastage": [2.78, 2.85]})
    worn["parameters"]["mean_load"] = 11000
    del worn["limit_states"]["hogging"]
    out = solve(worn)
    assert (out["status"] == Status.OK).all()
    gumbel = stats.gumbel_r(
        11000 * (1 - 0.12 * np.sqrt(6) / np.pi * np.euler_gamma), 1320 * np.sqrt(6) / np.pi
    )

    def distance(u):
        hull = ship.corroded_section(TANKER, ship.lognormal_quantile(2.85, 0.3, u[0]))
        moment = ship.ultimate_sagging(hull, 353, 4.45, yield_factor=ship.lognormal_quantile(1, 0.06, u[1]))
        return np.hypot(np.linalg.norm(u), stats.norm.isf(gumbel.sf(1.05 * (1 + 0.1 * u[2]) * moment)))

    nearest = optimize.minimize(distance, [2, -0.5, -1], method="Nelder-Mead", options={"xatol": 1e-2})
    assert out["beta"][1, 0] == approx(nearest.fun, abs=1e-3)


@pytest.mark.parametrize("method", ["sorm", "importance", "auto"])
def test_other_methods_agree_with_integration_over_the_load(method):
    one = study(axes={"mean_wastage": [2]})
    del one["limit_states"]["hogging"]
    u, weights = np.polynomial.hermite_e.hermegauss(15)
    hull = ship.corroded_section(TANKER, ship.lognormal_quantile(2, 0.3, u[:, None, None]))
    moment = ship.ultimate_sagging(hull, 353, 4.45, yield_factor=ship.lognormal_quantile(1, 0.06, u[:, None]))
    scale = 1680 * np.sqrt(6) / np.pi
    chance = stats.gumbel_r.sf(1.05 * (1 + 0.1 * u) * moment, 14000 - np.euler_gamma * scale, scale)
    expected = stats.norm.isf(chance @ weights @ weights @ weights / weights.sum() ** 3)
    assert solve(one, method=method, target_cov=0.1)["beta"] == approx(
        expected, abs=0.02 if method == "sorm" else 0.1
    )


def test_solve_for_sizes_the_steel():
    sized = study(axes={"mean_wastage": [2]}, analysis={"solve_for": "grade", "target_beta": 2.696494})
    sized["parameters"]["grade"] = 300
    sized["limit_states"] = {
        "sagging": "model * ultimate_sagging(hull, grade, 4.45, yield_factor=steel) - load"
    }
    assert solve(sized)["grade"] == approx(353, abs=0.3)


def test_an_impossible_argument_spoils_only_its_own_cases():
    swept = study(axes={"mean_wastage": [1], "span": [-1, 4.45, 4450]})
    swept["limit_states"] = {"g": "model * steel * ultimate_sagging(hull, 353, span) - load"}
    assert solve(swept)["status"].ravel().tolist() == [Status.INVALID_INPUT, Status.OK, Status.INVALID_INPUT]
    swept["limit_states"] = {"g": "ultimate_sagging(hull, 353, 4450) - span * load"}
    with pytest.raises(InputError, match="limit_states.g: span = 4450 is impossible.* m"):
        sweep.load(swept)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"kind": "coner"}, "row 3, column 'kind': 'coner' is not a kind.*'corner'"),
        ({"kind": "plate"}, "row 3, column 'kind': a plate has no web"),
        ({"profile": "bulb"}, "row 3, column 'profile'.*equivalent angle"),
        ({"span": 4450}, "row 3, column 'span': 4450 is impossible.* m"),
        ({"yield_stress": 3.53e8}, "row 3, column 'yield_stress'.*MPa"),
        ({"stiffener_yield": -1}, "row 3, column 'stiffener_yield'"),
        ({"yeild_stress": 235}, "nothing reads the column 'yeild_stress'. Did you mean 'yield_stress'"),
        ({"z_extent": -1}, "row 3, column 'z_extent'"),
        ({"z_extent": 30}, "row 3, column 'z_extent'.*keel"),
        ({"panel_breadth": 4}, "row 3, column 'panel_breadth'.*mm"),
        ({"corrosion_addition": 12}, "row 3, column 'corrosion_addition'.*least thickness"),
    ],
)
def test_an_impossible_row_is_named(columns, message):
    table = TANKER.assign(**{name: [None, None, cell] + [None] * 41 for name, cell in columns.items()})
    with pytest.raises(InputError, match=message):
        moments(ship.net_section(table) if "corrosion_addition" in columns else table)


def test_what_is_missing_or_impossible_is_named():
    for call, message in (
        (lambda: ship.ultimate_sagging(TANKER, 353), "no span. Give the argument"),
        (lambda: moments(TANKER, elastic_modulus=206), "elastic_modulus = 206 is impossible"),
        (lambda: moments(TANKER, yield_factor=0), "yield_factor = 0 is impossible"),
        (lambda: ship.net_section(TANKER), "need a column 'corrosion_addition'"),
        (lambda: ship.net_section(TANKER, share=50), "share = 50 is impossible"),
    ):
        with pytest.raises(InputError, match=message):
            call()


def test_other_functions_ignore_the_columns_of_collapse():
    assert ship.deck_modulus(TANKER.assign(kind="longitudinal", span=4450)) == approx(78.40, abs=0.005)
