import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from windrel.failures.intervals import rate_interval

REGISTER = """farm,turbine,rated_power_kw,model,commissioned,observed_from,observed_to
A,T1,2000,V80,2015-07-01,2020-01-01,2022-01-01
A,T2,4000,,,2021-01-01,2022-01-01
B,T1,1000,V80,2010-01-01,2020-01-01,2022-01-01
"""
REPORTS = """turbine,start,text,downtime_h,cost
T1,2020-03-01,gearbox replaced,10,1000
T1,2021-01-01,yaw motor replaced,,3000
T1,2022-01-01,gearbox replaced,30,
"""


@pytest.fixture
def rates(project):
    project.put("turbines/t.csv", REGISTER)
    project.put("reports/A/r.csv", REPORTS)
    project.build("failure_rates")
    return project.table("failure_rates")


def test_the_fleets_row_comes_first_and_counts_only_observed_time(rates):
    whole = rates.filter(subsystem="all").row(0, named=True)
    assert (whole["breakdown"], whole["failures"], whole["turbines"]) == ("fleet", 3, 2)
    assert whole["rate_per_turbine_year"] == pytest.approx(3 * 365.25 / (731 + 365))
    assert whole["rate_per_mw_year"] == pytest.approx(3 * 365.25 / (2 * 731 + 4 * 365))
    assert whole["mtbf_days"] == pytest.approx((731 + 365) / 3)
    assert (whole["downtime_per_failure_h"], whole["cost_per_failure"], whole["failures_with_cost"]) == (20, 2000, 2)


@pytest.mark.parametrize(
    ("breakdown", "expected"),
    [
        ("farm", {"A": (3, 1096)}),
        ("model", {"V80": (3, 731), "unknown": (0, 365)}),
        ("calendar_year", {"2020": (1, 366), "2021": (2, 730)}),
        ("age_year", {"4": (1, 181.25), "5": (1, 365.25), "6": (1, 184.5), "unknown": (0, 365)}),
    ],
)
def test_each_breakdown_shares_out_failures_and_days(rates, breakdown, expected):
    rows = rates.filter(breakdown=breakdown, subsystem="all")["group", "failures", "turbine_years"].rows()
    assert {group: (count, round(years * 365.25, 2)) for group, count, years in rows} == expected


def test_a_fleet_without_failures_has_an_upper_bound(project):
    project.put("turbines/t.csv", REGISTER)
    project.put("reports/A/r.csv", "turbine,start,text\nT1,2020-03-01,annual service\n")
    project.build("failure_rates")
    whole = project.table("failure_rates").row(0, named=True)
    assert (whole["failures"], whole["mtbf_days"], whole["rate_per_turbine_year_lower"]) == (0, None, 0)
    assert whole["rate_per_turbine_year_upper"] == pytest.approx(-np.log(0.025) / whole["turbine_years"])


def test_few_failures_get_the_exact_poisson_interval():
    lower, upper = rate_interval(np.array([[5], [0]]), np.array([1.0, 1.0]))
    assert (2 * lower[0], 2 * upper[0]) == pytest.approx((1.6235, 11.6683), abs=1e-4)


def test_a_large_fleets_interval_is_that_of_a_robust_poisson_regression():
    rng = np.random.default_rng(0)
    years = rng.uniform(1, 6, 2000)
    counts = rng.poisson(years * rng.gamma(1, 1, 2000))
    fit = sm.GLM(counts, np.ones(2000), sm.families.Poisson(), exposure=years).fit(cov_type="HC0")
    assert np.ravel(rate_interval(counts[:, None], years)) == pytest.approx(np.exp(fit.conf_int()[0]), rel=2e-3)


@pytest.mark.parametrize("turbines", [10, 50])
def test_intervals_cover_the_rate_of_turbines_that_differ(turbines):
    rng = np.random.default_rng(1)
    years = rng.uniform(1, 6, turbines)
    counts = rng.poisson(2 * years[:, None] * rng.gamma(2, 0.5, (turbines, 4000)))
    lower, upper = rate_interval(counts, years)
    assert 0.92 < np.mean((lower < 2) & (upper > 2)) < 0.98
    plain = stats.poisson.cdf(counts.sum(axis=0), 2 * years.sum())
    assert np.mean((plain > 0.025) & (plain < 0.975)) < 0.75
