"""Estimates beside reference values."""

import math

import pytest

from tests.report.pages import figures, frame, rendered, rows, text
from windrel.errors import SettingsError
from windrel.settings import parse_settings
from windrel.simulate import simulate_project

HEAD = '[[report.references]]\nlabel = "Maker <A>"\nsubsystem = "MDK"\n'


def phases(*spans):
    names = ("start_years", "stop_years", "shape", "lower", "upper", "start_lower_years", "start_upper_years")
    own = ({"subsystem": "MDK", "phase": n, **dict(zip(names, span, strict=False))} for n, span in enumerate(spans, 1))
    return {"life_phases": frame("life_phases", *own)}


def compared(tables, values):
    exhibit = rendered(tables, parse_settings((HEAD + values).encode())).exhibits["Maker <A>"]
    return exhibit, [(row["Quantity"], figures(row["Reference"]), row["Verdict"]) for row in rows(exhibit)]


def test_a_phase_is_compared_with_the_reference_phase_of_the_same_ages():
    tables = phases((5, 10.8, 1.1, 0.9, 1.3), (10.8, 18, 2.0, 1.5, 2.5, 10.5, 11.2))
    exhibit, found = compared(tables, "shapes = [0.5, 1, 3]\nkinks_years = [2, 11]")
    assert found == [
        ("Shape, 5.0 to 10.8 years", [1], "Within"),
        ("Shape, 10.8 to 18.0 years", [3], "Missed"),
        ("Change of phase (years)", [11], "Within"),
    ]
    assert "in 2 of 3 comparisons" in text(exhibit)


def test_a_kink_that_only_one_side_has_is_a_miss_and_its_shapes_are_not_compared():
    _, found = compared(phases((0, 18, 1.0, 0.9, 1.1)), "shapes = [1, 3]\nkinks_years = [9]")
    assert [verdict for *_, verdict in found] == ["Spans several phases", "Not found"]
    _, found = compared(phases((0, 9, 1.0, 0.9, 1.1), (9, 18, 2.0, 1.5, 2.5, 8, 10)), "shapes = [1]")
    assert [verdict for *_, verdict in found] == ["Within", "Missed", "Not in the reference"]


def test_effects_are_compared_for_the_same_step_and_only_in_the_same_form():
    def effect(term, form, estimate, preferred=True):
        ends = {"estimate": estimate, "lower": estimate - 0.1, "upper": estimate + 0.1}
        own = {"term": term, "form": form, "preferred": preferred, "kind": "covariate", "model": "design"}
        return {"subsystem": "MDK", "part": "subsystem", **own, **ends}

    fitted = [effect("load_fraction", "linear", 0.55), effect("rated_power_mw", "linear", 0.2)]
    fitted += [effect(term, "linear", 0, False) for term in ("absolute_humidity_gm3", "commissioning_year")]
    given = "load_fraction = 0.5, log_rated_power_kw = 0.4, absolute_humidity_gm3 = 0.07, commissioning_year = 0, x = 1"
    _, found = compared({"nhpp_coefficients": frame("nhpp_coefficients", *fitted)}, f"effects = {{ {given} }}")
    assert found == [
        ("Load, +25% of rated power", [round(math.exp(0.5 / 4), 3)], "Within"),
        ("Rated power, +1 MW", [], "Other form"),
        ("Humidity, +1 g/m³", [round(math.exp(0.07), 3)], "Not found"),
        ("X, +1", [2.72], "Not estimated"),
    ]


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        (HEAD + "shapes = [1, 2]", "one value for each phase"),
        (HEAD + "kinks_years = [5, 2]", "must rise"),
        (HEAD.replace("MDK", "MSEE"), "Did you mean 'MSE'"),
        (HEAD + "shape = 1", "Did you mean 'shapes'"),
    ],
)
def test_a_mistake_in_a_reference_is_named(settings, advice):
    with pytest.raises(SettingsError, match=f"report.references.1.*{advice}"):
        parse_settings(settings.encode())


def test_the_simulator_writes_its_truth_as_references(tmp_path):
    truth = simulate_project(tmp_path, farms=1, turbines=150, years=2, scada_farms=0)
    references = {r.subsystem: r for r in parse_settings((tmp_path / "windrel.toml").read_bytes()).report.references}
    assert {reference.label for reference in references.values()} == {"Simulated truth"}
    for subsystem, process in truth["subsystems"].items():
        assert {term: value for term, value in references[subsystem].effects.items() if value} == process[
            "coefficients"
        ]
        assert references[subsystem].shapes[0] == process["shape"]
    assert references["MDK"].kinks_years == (2, 11)
    assert not references["all"].shapes
    # Three deviations of the drawn count, with frailty.
    assert references["all"].rate_per_turbine_year * 150 * 2 == pytest.approx(truth["failures"], rel=0.18)
