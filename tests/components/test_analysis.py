from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from scipy import integrate, optimize, stats

from benchmarks.component_fleets import ORIGIN, draw_fleet, weibull
from windrel.components import analyse_fleet, component_lives
from windrel.components.policy import STEP_YEARS, weigh_policies
from windrel.errors import NotEnoughData, SettingsError
from windrel.settings import Settings

COSTS = {"planned_cost": 100_000, "breakdown_cost": 400_000}


def analysed(fleet, gearbox=None, components=None, turbines=None, failures=None, **options):
    settings = Settings(
        components={"parts": {"gearbox": gearbox or {}}, **(components or {})}, forecast={"paths": 1000}
    )
    turbines = fleet.turbines if turbines is None else turbines
    return analyse_fleet(turbines, fleet.failures if failures is None else failures, settings, **options)


def gearboxes(analysis, table="component_risks"):
    return analysis.tables[table].filter(component="gearbox")


def test_the_case_of_renewed_gearboxes_gives_its_right_answer(case):
    project = case("records/gearbox_renewal")
    project.build("component_risks")
    risks = project.table("component_risks").filter(component="gearbox")
    model = project.table("component_models").filter(component="gearbox").row(0, named=True)
    young, old = risks.filter(pl.col("age_years") < 2), risks.filter(pl.col("age_years") > 7)

    assert (young.height, old.height) == (22, 12)
    assert young["chance_12_months"].mean() == pytest.approx(0.02, abs=0.01)
    assert old["chance_12_months"].mean() == pytest.approx(0.39, abs=0.05)
    assert model["shape_lower"] < 3 < model["shape_upper"]
    assert model["scale_lower"] < 8 < model["scale_upper"]
    assert model["due"] == pytest.approx(13.5, rel=0.1)


def test_chances_and_remaining_lives_are_near_the_true_ones():
    fleet = draw_fleet(11, farms=1, turbines=400)
    risks = gearboxes(analysed(fleet))
    true_median = fleet.law.isf(fleet.law.sf(fleet.ages) / 2) - fleet.ages
    assert risks["age_years"].to_numpy() == pytest.approx(fleet.ages, abs=1e-6)
    assert risks["remaining_years"].to_numpy() == pytest.approx(true_median, rel=0.15)
    assert pl.Series(fleet.chances()).is_between(risks["chance_lower"], risks["chance_upper"]).mean() > 0.8


@pytest.mark.parametrize(("matters", "clock"), [(True, "torque"), (False, "age")])
def test_torque_replaces_age_only_where_it_explains_the_failures(matters, clock):
    pace = np.random.default_rng(0).lognormal(0, 0.25, 200)
    fleet = draw_fleet(12, pace=pace if matters else None)
    loads = fleet.turbines.select("farm", "turbine").with_columns(relative_damage_rate=pace)
    analysis = analysed(fleet, gearbox_loads=loads)
    assert gearboxes(analysis, "component_models")["clock"].item() == clock
    assert np.abs(gearboxes(analysis)["chance_12_months"].to_numpy() - fleet.chances()).mean() < 0.02


@pytest.mark.parametrize(("column", "components"), [("maker", {}), ("rebuilt", {"covariates": ["rebuilt"]})])
def test_a_column_of_the_list_is_a_covariate(column, components):
    fleet = draw_fleet(13, pace=np.tile([1.0, 1.4], 100))
    is_odd = pl.col("turbine").str.slice(1).cast(pl.Int64) % 2 == 1
    listed = fleet.parts.with_columns(pl.when(is_odd).then(pl.lit("weak")).otherwise(pl.lit("sound")).alias(column))
    lives = component_lives(fleet.turbines, fleet.failures, components=listed)
    ratios = dict(
        gearboxes(analysed(fleet, None, components, lives=lives), "component_effects")["term", "hazard_ratio"].rows()
    )
    assert ratios[f"{column}=weak"] / ratios[f"{column}=sound"] == pytest.approx(1.4**3, rel=0.25)


@pytest.mark.parametrize("which", ["the parts now fitted", "the parts that were replacements"])
def test_a_list_of_only_some_parts_gives_their_ages_and_does_not_bias_the_fit(which):
    fleet = draw_fleet(23, weibull(2.5, 15), turbines=400, farms=10, years=5, unseen_years=(6, 14))
    place = pl.int_range(pl.len()).over("turbine")
    listed = fleet.parts.filter(place == pl.len().over("turbine") - 1 if "now" in which else place > 0)
    listed = listed.with_columns(maker=pl.format("M{}", pl.int_range(pl.len()) % 2))
    analysis = analysed(fleet, lives=component_lives(fleet.turbines, fleet.failures, components=listed))
    model = gearboxes(analysis, "component_models").row(0, named=True)

    assert model["shape_lower"] < 2.5 < model["shape_upper"]
    assert model["due"] == pytest.approx(fleet.chances().sum(), rel=0.2)
    assert gearboxes(analysis)["age_years"].to_numpy() == pytest.approx(fleet.ages, abs=1e-6)
    assert any("maker is not used" in note.reason for note in analysis.statuses)


@pytest.mark.parametrize(("law", "is_warned"), [(weibull(3, 8), False), (stats.lognorm(0.5, scale=6), True)])
def test_lives_that_are_not_weibull_are_warned_of(law, is_warned):
    notes = analysed(draw_fleet(24, law, turbines=400)).statuses
    assert any("fits the gearboxes badly" in note.reason for note in notes) == is_warned


def test_only_clear_wear_is_announced_as_a_trend():
    assert list(analysed(draw_fleet(25, turbines=60)).claims.values()) == ["trend"]
    assert analysed(draw_fleet(25, weibull(1, 8), turbines=60)).claims == {}


def test_a_covariate_that_no_input_has_is_refused():
    with pytest.raises(SettingsError, match="Did you mean 'rated_power_kw'"):
        analysed(draw_fleet(0, turbines=10), components={"covariates": ["rated_power"]})


@pytest.mark.parametrize(("share_listed", "all_count"), [(1.0, True), (0.5, False)])
def test_years_before_the_reports_count_only_if_the_list_is_a_whole_history(share_listed, all_count):
    fleet = draw_fleet(14, turbines=60, farms=1, years=2, unseen_years=(10, 10))
    listed = fleet.parts.join(fleet.turbines.head(int(60 * share_listed)), ["farm", "turbine"], "semi")
    lives = component_lives(fleet.turbines, fleet.failures, components=listed)
    failures = gearboxes(analysed(fleet, lives=lives), "component_models")["failures"].item()
    assert failures == (fleet.parts.height - 60 if all_count else fleet.failures.height)


def test_over_a_long_time_the_best_age_and_its_cost_are_those_of_the_textbook():
    """Age replacement costs (planned * S(T) + breakdown * F(T)) / (the mean of the life cut at T) a year."""
    law = weibull(3, 8)
    textbook = optimize.minimize_scalar(
        lambda age: (law.sf(age) + 4 * law.cdf(age)) / integrate.quad(law.sf, 0, age)[0], bounds=(1, 20)
    )
    chances = -np.expm1(np.diff(law.logsf(STEP_YEARS * np.arange(200))))[None]
    found = weigh_policies(chances, np.zeros((2, 1), int), np.ones((2, 1)), np.array([400, 800]), 1.0, 4.0)
    assert found.steps_to_exchange[1] * STEP_YEARS == pytest.approx(textbook.x, abs=0.3)
    assert np.diff(found.best[0]).item() / 100 == pytest.approx(textbook.fun, rel=0.01)
    assert np.diff(found.run[0]).item() / 100 == pytest.approx(4 / law.mean(), rel=0.01)


def test_later_costs_are_discounted():
    """A failure every ten years costs 0.1 a year, whose present value over 20 years has a closed form."""
    chances = np.full((1, 90), 0.1 * STEP_YEARS)
    found = weigh_policies(chances, np.zeros((1, 1), int), np.ones((1, 1)), np.array([80]), 0.5, 1.0, 0.06)
    assert found.run.item() == pytest.approx(0.1 * (1 - 1.06**-20) / np.log(1.06), rel=1e-3)


def test_a_part_that_was_replaced_after_the_records_end_is_named():
    fleet = draw_fleet(26, turbines=10)
    listed = fleet.parts.head(1).with_columns(fitted=ORIGIN + timedelta(days=200))
    analysis = analysed(fleet, lives=component_lives(fleet.turbines, fleet.failures, components=listed))
    assert any("after the records end, such as the gearbox of T0000" in note.reason for note in analysis.statuses)


def test_old_gearboxes_are_exchanged_now_and_young_ones_later():
    advice = gearboxes(analysed(draw_fleet(15), COSTS), "replacement_advice")
    assert set(advice.filter(pl.col("age_years") > 6)["advice"]) == {"replace_now"}
    young = advice.filter(pl.col("age_years") < 2)
    assert set(young["advice"]) == {"replace_later"}
    assert young["best_age_years"].is_between(3, 6).all()
    assert (young["cost_best"] < young["cost_replace_now"]).all()
    assert (advice["cost_best"] < advice["cost_run"]).all()


@pytest.mark.parametrize(
    ("fleet", "gearbox", "components", "allowed"),
    [
        pytest.param({"law": weibull(0.7, 8)}, COSTS, {}, {"run"}, id="early failures"),
        pytest.param({"law": weibull(1, 8)}, COSTS, {}, {"run", "cannot_tell"}, id="a constant hazard"),
        pytest.param({"turbines": 6, "years": 6, "farms": 1}, COSTS, {}, {"cannot_tell"}, id="too few failures"),
        pytest.param({}, COSTS | {"planned_cost": 400_000}, {}, {"run"}, id="no cheaper"),
        pytest.param({"years": 8}, COSTS, {"turbine_life_years": 8.25}, {"run"}, id="about to retire"),
        pytest.param({}, COSTS, {"turbine_life_years": 10}, {"cannot_tell"}, id="past its retirement"),
    ],
)
def test_no_exchange_is_advised_without_good_reason(fleet, gearbox, components, allowed):
    advice = gearboxes(analysed(draw_fleet(16, **fleet), gearbox, components), "replacement_advice")
    assert advice.height
    assert set(advice["advice"]) <= allowed
    assert advice["best_age_years"].count() == 0


def test_lost_revenue_can_make_an_exchange_pay():
    fleet = draw_fleet(17, turbines=100)
    gearbox = {"planned_cost": 2e5, "breakdown_cost": 2e5, "planned_downtime_h": 48, "breakdown_downtime_h": 4000}
    settings = Settings(
        components={"parts": {"gearbox": gearbox}}, costs={"price_per_mwh": 100, "capacity_factor": 0.4}
    )
    assert (
        "replace_now" in analyse_fleet(fleet.turbines, fleet.failures, settings).tables["replacement_advice"]["advice"]
    )


def test_spares_cover_each_models_demand_in_the_lead_time():
    fleet = draw_fleet(18, weibull(1, 10), turbines=400, farms=1)
    turbines = fleet.turbines.with_columns(model=pl.Series(["Big"] * 300 + ["Small"] * 100))
    analysis = analysed(fleet, {"lead_time_months": 6, "stock": {"big": 4, "Smal": 1}}, turbines=turbines)
    big, small = gearboxes(analysis, "component_spares").to_dicts()
    assert (big["expected"], small["expected"]) == pytest.approx((15, 5), rel=0.2)
    assert big["needed"] == pytest.approx(stats.poisson.ppf(0.95, big["expected"]), abs=1)
    assert (big["to_order"], small["to_order"]) == (big["needed"] - 4, small["needed"])
    assert any("'Smal'" in note.reason and "Did you mean 'Small'" in note.reason for note in analysis.statuses)

    stocked = analysed(fleet, {"lead_time_months": 6, "stock": {"Small": 5}}, turbines=turbines)
    small = gearboxes(stocked, "component_spares").row(1, named=True)
    assert small["chance_short"] == pytest.approx(stats.poisson.sf(5, small["expected"]), abs=0.04)


def test_a_breakdown_costs_what_the_reports_say_in_the_projects_currency():
    fleet = draw_fleet(19, turbines=20)
    currency = pl.when(pl.int_range(pl.len()) == 0).then(pl.lit("SEK")).otherwise(pl.lit("EUR"))
    failures = fleet.failures.with_columns(currency=currency, cost=currency.replace_strict({"SEK": 3e6, "EUR": 3e5}))
    risks = analysed(fleet, failures=failures).tables["component_risks"]
    costs = (
        risks.group_by("component").agg(pl.first("breakdown_cost", "cost_basis", "currency")).rows_by_key("component")
    )
    assert costs["gearbox"] == [(pytest.approx(3e5), "reports", "EUR")]
    assert costs["generator"] == [(pytest.approx(67_800 * 0.92), "published", "EUR")]


def test_a_retired_turbine_has_no_risk_and_its_past_still_counts():
    fleet = draw_fleet(20, turbines=20, farms=2)
    retired = pl.when(pl.col("farm") == "F000").then(ORIGIN - timedelta(hours=1))
    turbines = fleet.turbines.with_columns(decommissioned=retired, observed_to=retired.fill_null(ORIGIN))
    analysis = analysed(fleet, turbines=turbines)
    assert set(gearboxes(analysis)["farm"]) == {"F001"}
    assert gearboxes(analysis, "component_models")["failures"].item() == fleet.failures.height


def test_failures_from_a_log_give_no_risks():
    fleet = draw_fleet(21, turbines=10)
    with pytest.raises(NotEnoughData, match="Nothing shows when large parts were replaced"):
        analysed(fleet, failures=fleet.failures.with_columns(source=pl.lit("logs")))


def test_reports_that_name_only_subsystems_are_warned_of():
    fleet = draw_fleet(22, turbines=20)
    vague = fleet.failures.with_columns(component=pl.lit(None, pl.String), whole_component=False)
    assert any("name no component" in note.reason for note in analysed(fleet, failures=vague).statuses)


@pytest.mark.parametrize(
    ("reported", "right", "basis"),
    [
        pytest.param([380_000.0], 380_000, "reports", id="one whole invoice"),
        pytest.param([8000.0], 259_900 * 2 / 2.6, "published", id="one for labour alone"),
        pytest.param([0.0, 0.0, 0.0], 259_900 * 2 / 2.6, "published", id="all under warranty"),
        pytest.param([0.0, 90_000.0, 110_000.0], 100_000, "reports", id="one under warranty"),
    ],
)
def test_few_reports_price_a_breakdown_only_if_they_can_be_whole(reported, right, basis):
    fleet = draw_fleet(19, turbines=20)
    failures = fleet.failures.head(len(reported)).with_columns(cost=pl.Series(reported), currency=pl.lit("USD"))
    risks = gearboxes(analysed(fleet, failures=failures, turbines=fleet.turbines.with_columns(rated_power_kw=2000.0)))
    assert risks["breakdown_cost", "cost_basis"].unique().rows() == [(pytest.approx(right), basis)]


@pytest.mark.parametrize("large", [100_000.0, 400_000.0])
def test_cost_follows_rated_power_only_as_far_as_the_reports_do(large):
    fleet = draw_fleet(19, turbines=60)
    turbines = fleet.turbines.with_columns(rated_power_kw=1000.0 + 3000.0 * (pl.int_range(pl.len()) % 2))
    prices = turbines.select("farm", "turbine", cost=pl.col("rated_power_kw").replace_strict({1e3: 1e5, 4e3: large}))
    failures = fleet.failures.drop("cost", strict=False).join(prices, ["farm", "turbine"])
    risks = gearboxes(analysed(fleet, turbines=turbines, failures=failures)).join(prices, ["farm", "turbine"])
    np.testing.assert_allclose(risks["breakdown_cost"], risks["cost"], rtol=0.03)


def test_where_reports_show_replacements_and_logs_are_the_source_the_setting_is_named():
    fleet = draw_fleet(21, turbines=10)
    lives = component_lives(fleet.turbines, fleet.failures)
    with pytest.raises(NotEnoughData, match=r"Set failures\.source"):
        analysed(fleet, failures=fleet.failures.with_columns(source=pl.lit("logs")), lives=lives)
