"""A user's SciPy distributions, in a study's code file and in Python."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sfgof
from sfgof import InputError
from sfgof.extensions.combinations import choose_procedure
from sfgof.extensions.models import parse_model
from sfgof.pipeline.shards.costs import estimated_seconds

pytestmark = pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")

CHEAP = {"estimator": "cf", "tests": "cf_general"}  # which needs no table of the error's density


class Parabola(stats.rv_continuous):
    def _pdf(self, x):
        return 6 * x * (1 - x)


def with_code(lab, text):
    (lab.folder / "mine.py").write_text(f"import numpy as np\nfrom scipy import stats\n{text}\n")
    return {"code_file": "mine.py"}


def draws(lab, text, alternative, **settings):
    with_code(lab, text)
    settings = {"scale": 1000, "n": 500, "replication": 0} | settings
    return sfgof.sample(alternative=alternative, code_file=lab.folder / "mine.py", **settings)[0]


def test_a_scipy_null_gives_the_rates_of_its_built_in_twin(lab):
    code = with_code(lab, "mine = stats.rayleigh()")
    models = {"null_model": "[rayleigh, mine]", "alternative": "[gamma(2), mine]"}
    rates = lab.run(**code, **models, tests="[omnibus, ks]")
    built_in, own = (rates[rates["null_model"] == f"normal/{n}"] for n in ("rayleigh", "mine"))
    assert list(own["percent"]) == list(built_in["percent"])
    assert own["size_adjusted"].notna().sum() == 2


def test_a_family_takes_its_shapes_from_the_brackets_in_every_role(lab):
    code = with_code(lab, "from scipy.stats import expon, gennorm, chi")
    planned = lab.plan(**code, null_model="gennorm(1)/expon", tests="[lr(chi(2)), cvm]")
    assert estimated_seconds(planned.missing[0]) > 0
    assert list(lab.finish(planned)["test"]) == ["cvm", "lr(chi(2))"]


@pytest.mark.parametrize(
    "settings",
    [
        CHEAP | {"null_model": "mine", "alternative": "halfnormal"},
        CHEAP | {"alternative": "mine"},
        {"tests": "lr(mine)"},
    ],
    ids=["null", "alternative", "lr"],
)
def test_an_edit_gives_new_shards_and_undoing_it_the_old_ones(lab, settings):
    def run(text):
        lab.run(**with_code(lab, text), **settings)
        return [shard.path for shard in lab.computed]

    first = run("DF = 2\nmine = stats.chi(DF)")
    assert first and not run("DF = 2  # a comment\nmine = stats.chi(DF)")
    assert set(run("DF = 3\nmine = stats.chi(DF)")) - set(first)
    assert not run("DF = 2\nmine = stats.chi(DF)")


def test_a_users_null_never_shares_the_shards_of_a_built_in_one(lab):
    settings = CHEAP | {"null_model": "uniform", "alternative": "halfnormal"}
    lab.run(**with_code(lab, "uniform = stats.beta(2, 5)"), **settings)
    lab.run(**settings)
    assert lab.computed


@pytest.mark.parametrize(
    ("text", "is_users"),
    [
        ("def uniform(rng, size): return np.full(size, 2.0)", True),
        ("uniform = lambda rng, size: np.full(size, 2.0)", True),
        ("uniform = stats.uniform(2, 1)", True),
        ("from scipy.stats import Uniform\nuniform = Uniform(a=2, b=3)", True),
        ("from scipy.stats import uniform\nUniform = uniform(2, 1)", True),
        ("class Uniform(type(stats.uniform)): pass\nuniform = Uniform(a=0, b=1)(2)", True),
        ("from scipy.stats import uniform", False),
        ("from numpy.random import *", False),
        ("from random import uniform", False),
    ],
)
def test_a_new_built_in_name_yields_to_the_users_own_but_not_to_an_import(lab, text, is_users):
    assert (draws(lab, text, "uniform").max() < -1500) == is_users


def test_a_helper_from_scipy_displaces_no_older_name(lab):
    helpers = (
        "halfnormal = stats.expon(5)\nMINE = stats.expon(5)\nmine = np.random.Generator.random"
    )
    np.testing.assert_array_equal(draws(lab, helpers, "halfnormal"), draws(lab, "", "halfnormal"))
    assert draws(lab, helpers, "mine").min() > -1010


def test_a_run_says_that_an_older_built_in_name_is_used(lab):
    code = with_code(lab, "from scipy.stats import gamma\nhalfnormal = stats.halfnorm(scale=5)")
    (note,) = lab.plan(**code, null_model="gamma(2)", alternative="halfnormal").notes
    assert "The built-in halfnormal is used" in note


def test_two_distributions_whose_names_differ_in_case_are_refused(lab):
    with pytest.raises(InputError, match="only in case"):
        draws(lab, "A = stats.expon(scale=5)\na = stats.expon()", "A")


def test_a_change_to_an_object_between_two_calls_is_noticed():
    class Shifted(stats.rv_continuous):
        shape = 1

        def _logpdf(self, x):
            return stats.gamma.logpdf(x, Shifted.shape)

    source = Shifted(a=0)
    for Shifted.shape in 1, 3:
        assert parse_model(source).inefficiency.cumulants[0] == pytest.approx(Shifted.shape)


@pytest.mark.parametrize(
    ("density", "peer"),
    [
        ("np.exp(-x) / (1 + np.exp(-x)) ** 2", stats.logistic()),  # which overflows
        ("np.exp(-x - 0.5772 - np.exp(-x - 0.5772))", stats.gumbel_r(-0.5772)),
    ],
)
def test_a_noise_with_only_a_density_is_drawn_by_inversion(lab, density, peer):
    text = f"class Own(stats.rv_continuous):\n    def _pdf(self, x): return {density}\nown = Own()"
    y = draws(lab, text, "own/exponential", scale=1e-6, n=20_000)
    assert stats.kstest(y, peer.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("_pdf(self, x): return np.exp(-x) / 2", "integrates to 0.5 in place of 1"),
        ("_ppf(self, q): return np.log(1 - q)", "drew a value outside its support"),
    ],
)
def test_a_slip_in_a_subclass_is_reported(lab, body, message):
    with pytest.raises(InputError, match=message):
        draws(lab, f"class Own(stats.rv_continuous):\n    def {body}\nown = Own(a=0)", "own")


def test_a_function_that_only_draws_is_no_null_even_under_a_built_in_name(lab):
    code = with_code(lab, "def rayleigh(rng, size): return rng.rayleigh(size=size)")
    with pytest.raises(InputError, match=r"rayleigh only draws.*scipy.stats"):
        lab.plan(**code, null_model="rayleigh")


def test_a_subclass_that_draws_from_the_global_generator_is_seeded(lab):
    text = (
        "class Own(stats.rv_continuous):\n"
        "    def _pdf(self, x): return np.exp(-x)\n"
        "    def _rvs(self, size, random_state): return np.random.exponential(size=size)\n"
        "mine = Own(a=0)"
    )
    first, later = (draws(lab, text, "mine", replication=index) for index in (0, 50))
    assert abs(np.corrcoef(first, later)[0, 1]) < 0.2
    np.testing.assert_array_equal(first, draws(lab, text, "mine"))


def test_an_error_in_a_subclass_names_its_line(lab):
    text = "class Own(stats.rv_continuous):\n    def _pdf(self, x): return 1 / 0\nmine = Own(a=0)"
    with pytest.raises(InputError, match=r"mine \(.*mine.py, line 4\) raised ZeroDivisionError"):
        lab.plan(**with_code(lab, text), null_model="mine")


@pytest.mark.parametrize(
    "source",
    [
        Parabola(a=0, b=1),
        stats.make_distribution(stats.beta)(a=2.0, b=2.0),
        stats.Mixture([stats.make_distribution(stats.beta)(a=2.0, b=2.0)] * 2),
        stats.order_statistic(stats.Uniform(a=0.0, b=1.0), r=2, n=3),
    ],
    ids=["subclass", "made", "mixture", "transformed"],
)
def test_every_kind_of_scipy_object_is_drawn_and_tabulated(source):
    u, peer = parse_model(source, null=True).inefficiency, stats.beta(2, 2)
    assert stats.kstest(u.draw(np.random.default_rng(1), 5000), peer.cdf).pvalue > 0.001
    assert u.cumulants[:2] == pytest.approx(peer.stats())


def test_a_result_with_a_pair_of_distributions_can_be_pickled_and_used(farms):
    y, model = np.log(farms["output"]), (stats.norm(), stats.chi(2))
    result = pickle.loads(pickle.dumps(sfgof.goodness_of_fit(y, model=model, n_resamples=19)))
    assert result.fit.model == "scipy.norm/scipy.chi(2)"
    assert result.fit.loglik == pytest.approx(sfgof.fit(y, model="rayleigh").loglik)
    assert result.fit.no_inefficiency.pvalue > 0  # which needs normal noise
    assert 0 <= result.power(stats.expon()) <= 100


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (stats.poisson(2), "is discrete"),
        (stats.poisson, "is discrete"),
        (stats.norm(), "down to -inf, but an inefficiency cannot be negative"),
        (stats.expon(-1), "down to -1"),
        ((stats.norm(1), "exponential"), "median of 1, but a noise must be centred"),
        ((stats.expon(-1), "exponential"), "not symmetric"),
        (stats.chi(-1), "parameters that SciPy does not allow"),
        (stats.Uniform(a=2.0, b=1.0), "parameters that SciPy does not allow"),
        (stats.chi([2, 3]), "an array as a parameter"),
        (stats.chi, r"needs the shapes \(df\)"),
        (stats.Uniform, "is a class"),
        (stats.expon(scale=1000), "spread of 1e.03.*rescale"),
        (stats.rv_histogram(([1, 0, 1.0, 3], [0, 1, 2, 3, 4.0]), density=True), "must be positive"),
        (stats.rv_histogram((np.arange(1, 9.0), np.arange(9.0)), density=True), "over 4 kinks"),
        (Parabola(a=0, b=0.9), "integrates to 0.972"),
        (stats.multivariate_normal(), "univariate SciPy distribution"),
        (("normal", "normal", "exponential"), "or a pair"),
        ((stats.uniform(-1, 2), "exponential"), "is bounded.*Available estimators: moments, cf"),
        ((stats.dgamma(0.5), "exponential"), "infinite density at zero"),
    ],
)
def test_a_bad_distribution_gets_one_clear_message(model, message):
    with pytest.raises(InputError, match=message):
        choose_procedure(parse_model(model, null=True))


@pytest.mark.parametrize(
    ("index", "settings", "message"),
    [
        (3, {"estimator": "moments"}, "no third moment. Available estimators: ml"),
        (6, {"tests": ["chen_wang"]}, "no sixth moment"),
        (8, {"tests": ["skew_kurtosis"]}, "no eighth moment"),
    ],
)
def test_a_method_is_refused_if_it_needs_a_missing_moment(index, settings, message):
    choose_procedure(parse_model(stats.lomax(index + 0.1)), **settings)
    with pytest.raises(InputError, match=message):
        choose_procedure(parse_model(stats.lomax(index)), **settings)


@pytest.mark.parametrize(
    ("name", "message"),
    [("frozen(2)", "without brackets"), ("chi", "in brackets"), ("chi(0)", "does not allow")],
)
def test_wrong_brackets_are_refused(lab, name, message):
    with pytest.raises(InputError, match=message):
        lab.plan(**with_code(lab, "chi = stats.chi\nfrozen = chi(2)"), alternative=name)


def test_a_skewed_noise_with_a_mean_of_zero_can_be_an_alternative(lab):
    y = draws(lab, "skewed = stats.gumbel_r(-0.5772)", "skewed/exponential", scale=1e-6)
    assert stats.kstest(y, stats.gumbel_r(-0.5772).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("name", "sd"),
    [
        ("gamma(4)", 2),
        ("halfnormal", stats.halfnorm.std()),
        ("weibull(0.3)", stats.weibull_min(0.3).std()),
        ("lognormal(3)", stats.lognorm(3).std()),
        ("chi(3)", stats.chi(3).std()),
    ],
)
def test_scale_is_sd_rescales_the_same_draws(lab, name, sd):
    def y(**settings):
        return draws(lab, "chi = stats.chi", name, scale=3, design="panel(500)", **settings)

    # All rows share one u, so the difference is that u times the difference of its multipliers.
    noise_and_u, rescaled = y(), y(scale_is="sd")
    u = (rescaled - noise_and_u) / (3 - 3 / sd)
    assert np.ptp(u) < 1e-9
    assert abs((noise_and_u + 3 * u).mean()) < 0.15


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mine = stats.lomax(2)", "no finite variance"),
        ("def mine(rng, size): return rng.random(size)", "variance is unknown"),
    ],
)
def test_scale_is_sd_needs_a_variance(lab, text, cause):
    with pytest.raises(InputError, match=f"line \\d+.*{cause}. Use scale_is: multiplier"):
        lab.plan(**with_code(lab, text), alternative="mine", scale_is="sd")


@pytest.mark.parametrize(
    "settings",
    [
        {"null_model": "halfnormal", "scale_is": "sd"},
        {"null_model": "gamma", "alternative": "gamma(4)", "scale_is": "sd"},
        {"null_model": "rayleigh", "alternative": "weibull(2)"},
    ],
)
def test_the_estimates_are_of_the_scale_that_the_cell_names(lab, settings):
    rates = lab.run(**settings, scale=5, n=2000, replications=20, tests="ks")
    scale = lab.summary.estimates.set_index("parameter").loc["scale"]
    assert (scale["truth"], scale["rmse"] < 0.25) == (5, True)
    pd.testing.assert_index_equal(rates.columns[-1:], pd.Index(["scale_is"]))
