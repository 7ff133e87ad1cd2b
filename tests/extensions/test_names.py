"""The names of models and tests are parsed, or rejected with a remedy."""

import pytest

from sfgof import InputError
from sfgof.extensions.combinations import choose_procedure
from sfgof.extensions.models import parse_model
from sfgof.extensions.statistics import default_tests


@pytest.mark.parametrize(
    ("text", "spelling"),
    [
        ("Exponential", "normal/exponential"),
        (" T(5) / Gamma( 2.0 )", "t(5)/gamma(2)"),
        ("half-normal", "normal/halfnormal"),
        ("stable(1.5)/truncnormal(-0)", "stable(1.5)/truncnormal(0)"),
        ("gamma", "normal/gamma"),
    ],
)
def test_models_have_one_spelling(text, spelling):
    assert parse_model(text).name == spelling
    assert parse_model(spelling) == parse_model(text)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("exponental", {}, "Did you mean 'exponential'"),
        ("t/exponential", {}, r"as t\(DF\)"),
        ("gamma(1/2)", {}, "Cannot read"),
        ("gamma(nan)", {}, "Cannot read"),
        ("stable(3)/exponential", {}, "between 0.5 and 2"),
        ("gamma(0.1)", {}, "between 0.2 and 50"),
        ("lognormal", {}, r"as lognormal\(SIGMA\)"),
        ("weibull(20)", {}, "weibull null must lie between 0.4 and 10"),
        ("laplace", {}, "a noise, as in laplace/exponential.*one of gamma.*rayleigh, uniform\\.$"),
        ("uniform", {"estimator": "moments"}, "no skew.*estimators: ml, two_step, penalised, cf"),
        ("uniform", {"tests": ["chen_wang"]}, "no skew.*tests: cf_general"),
        ("uniform", {"tests": ["skew_kurtosis"]}, "no skew.*tests: cf_general"),
        ("t(5)/gamma", {}, "normal noise only"),
        ("halfnormal", {"tests": ["cf"]}, "cf_general serves any law"),
        ("stable(1.5)/exponential", {}, "Available estimators: cf"),
        ("stable(1.5)/gamma(2)", {"estimator": "cf", "tests": ["ks"]}, "tests: cf, cf_general"),
        ("t(3)/exponential", {"estimator": "moments"}, "no third moment"),
        ("gamma", {"estimator": "moments"}, "Available estimators: ml, two_step, penalised, cf"),
        ("exponential", {"frontier": "costs"}, "Did you mean 'cost'"),
        ("exponential", {"lambdas": [0]}, "lambda must lie"),
    ],
)
def test_what_cannot_be_done_is_rejected_with_the_remedy(text, settings, message):
    with pytest.raises(InputError, match=message):
        choose_procedure(parse_model(text, null=True), **settings)


def test_default_tests_suit_the_null():
    assert default_tests(parse_model("gamma(3)")) == ["cf", "ks", "cvm"]
    assert default_tests(parse_model("halfnormal")) == ["cf_general", "ks", "cvm"]
    assert default_tests(parse_model("stable(1.5)/exponential")) == ["cf"]
