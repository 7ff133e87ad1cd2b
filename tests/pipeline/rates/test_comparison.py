import pandas as pd
import pytest
from scipy.stats import chi2_contingency

from sfgof.pipeline.rates.comparison import agreement, compare, published_rates, replication_verdict


def test_the_published_rates_are_the_six_full_tables():
    published = published_rates()
    assert published.groupby("table").size().to_dict() == dict.fromkeys(range(1, 7), 192)
    row = published.query("table == 2 and scale == 3 and n == 100")
    assert row["percent"].tolist() == [6.3, 7.1, 7.2, 5.6, 5.4, 4.5, 8.8, 10.0]


def test_rates_are_matched_by_what_was_simulated_not_by_name(make_rates):
    rates = make_rates("table1", ns=(100, 150), lambdas=(4, 7), alphas=(0.05, 0.1))
    comparison = compare(rates)
    assert comparison[["test", "percent", "published"]].to_numpy().tolist() == [
        ["cf", 14.0, 5.4],
        ["ks", 10.0, 8.8],
    ]


@pytest.mark.parametrize(
    ("mc_se", "replications", "variance"), [(1.0, 1000, 2.0), (0.5, 10_000, 0.25 + 2.5)]
)
def test_z_counts_the_noise_of_both_simulations(make_rates, mc_se, replications, variance):
    rates = make_rates(tests=["ks"], mc_se=mc_se, replications=replications)
    assert compare(rates)["z"].item() == pytest.approx((10.0 - 8.8) / variance**0.5)


@pytest.mark.parametrize(("rejections", "replications"), [(0, 100), (3, 1000), (99, 100)])
def test_z_is_pearsons_where_the_simulated_error_is_below_the_binomial(
    make_rates, rejections, replications
):
    rates = make_rates(tests=["ks"], mc_se=0.2, replications=replications)
    z = compare(rates.assign(percent=100 * rejections / replications))["z"].item()
    counts = [[rejections, replications - rejections], [88, 912]]
    assert z**2 == pytest.approx(chi2_contingency(counts, correction=False).statistic)


@pytest.mark.parametrize(("percent", "z"), [(100.0, 0), (99.9, -0.1 / 0.045**0.5)])
def test_beside_a_rate_of_100_each_error_is_at_its_floor(make_rates, percent, z):
    certain = published_rates().query("percent == 100").iloc[0].drop(["table", "percent"])
    rates = make_rates(tests=["ks"], mc_se=0.0, replications=1000)
    rates = rates.assign(**certain, percent=percent).astype({"scale": float})
    found = compare(rates)
    assert found["published"].item() == 100
    assert found["z"].item() == pytest.approx(z, abs=0, rel=1e-9)


@pytest.mark.parametrize(
    "change", [{"compared": False}, {"alphas": [0.1]}, {"tests": ["cf_general", "cf_combined"]}]
)
def test_nothing_to_compare_leaves_the_columns(make_rates, change):
    rates = make_rates(**change)
    comparison = compare(rates)
    assert comparison.empty
    assert list(comparison.columns) == [*rates.columns[:-2], "published", "z", *rates.columns[-2:]]
    assert agreement(comparison) == ""


def test_agreement_counts_up_to_three_standard_errors():
    comparison = pd.DataFrame(
        {"z": [0.0] * 1095 + [3.0, -3.0] + [-3.01] * 55, "replications": 1000}
    )
    assert agreement(comparison) == (
        "1,097 of 1,152 rates (95.2%) lie within three standard errors of the published ones."
    )


def test_few_replications_are_said_to_confirm_nothing(make_rates):
    sentence = agreement(compare(make_rates(replications=40, mc_se=5.0)))
    assert sentence.startswith("40 replications are too few to confirm the published rates")
    assert "%" not in sentence
    assert f"be {3 * 26**0.5:.0f} points off" in sentence


@pytest.mark.parametrize(
    ("differing", "replications", "verdict"),
    [(11, 1000, "yes"), (12, 1000, "mostly"), (576, 1000, "no"), (0, 499, "inconclusive")],
)
def test_the_verdict_follows_the_share_of_rates_that_differ(differing, replications, verdict):
    rates = published_rates()
    comparison = rates.assign(z=4.0 * (rates.index < differing), replications=replications)
    assert replication_verdict(comparison) == verdict


def test_a_part_of_the_paper_gets_no_verdict_however_often_it_is_repeated():
    all_but_one = published_rates().iloc[1:].assign(z=0.0, replications=10_000)
    assert replication_verdict(pd.concat([all_but_one, all_but_one])) == "partial"
