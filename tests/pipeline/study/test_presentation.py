"""Check how `labels`, `across`, `plot` and `documents` are read."""

import pytest

from sfgof.errors import InputError
from sfgof.pipeline.runner.planned_study import PlannedStudy
from sfgof.pipeline.study.experiments import parse_study
from sfgof.pipeline.study.families import families_of_setting

STUDY = """\
tests: [cf, pearson(5), pearson(10)]
alternative: [halfnormal, t(5)/gamma(2), t(5)/gamma(3)]
scale: 3
n: [30, 40]
"""


@pytest.fixture
def parse(tmp_path):
    return lambda text, *overrides: parse_study(STUDY + text, tmp_path / "s.yaml", list(overrides))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("labels:\n  cf: T\n  pearsen: P", r"line 7: 'pearsen' in labels .* mean 'pearson'\?"),
        ("labels: {ks: K}", r"'ks' in labels is not .* choices are halfnormal, .*gamma\(3\)"),
        ("labels: {pearson(7): P}", r"'pearson\(7\)' in labels"),
        ("labels: [cf]", "labels must be pairs"),
        ("labels: {cf: }", "the label of 'cf' must be"),
        (r'labels: {cf: "$\theta$"}', "Put it in single quotes"),
        (r'labels: {cf: "$\gamma$"}', "line 5: put text with a backslash in single quotes"),
        ("across: scale", "'scale' in across .* choices are alternative and n."),
        ("across: [n, alternative]", "across takes one value"),
        ("plot: scale", r"'scale' in plot .* choices are n, lambda, cf, gamma and pearson\."),
        ("plot: t", "'t' in plot"),
        ("experiments: {a: {}, b: {n: 30, plot: n}}", "line 5: 'n' in plot"),
        ("documents: absent.j2", "line 5: Cannot read the template"),
        ("experiments: {a: {documents: a.j2}}", "documents belongs at the top"),
    ],
)
def test_a_wrong_name_gets_one_message_with_the_choices(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_a_name_at_the_top_applies_to_the_experiments_that_have_it(parse):
    text = "across: n\nplot: [N, gamma]\nexperiments: {a: {}, b: {n: 30}}"
    a, b = parse(text).experiments
    assert (a.presentation.across, b.presentation.across) == ("n", "")
    assert (a.plots, b.plots) == (
        (("n", "n"), ("gamma", "alternative")),
        (("gamma", "alternative"),),
    )


def test_an_override_may_remove_what_the_file_names_but_hides_no_other_mistake(parse):
    text = "labels: {pearson: P}\nacross: n\nplot: [n, pearson]"
    (experiment,) = parse(text, "n=30", "tests=cf").experiments
    assert not experiment.plots and not experiment.presentation.across
    with pytest.raises(InputError, match="'scale' in plot"):
        parse("plot: scale", "n=30", "tests=cf")
    with pytest.raises(InputError, match="--config plot: 'n' in plot"):
        parse("", "n=30", "plot=n")


def test_labels_are_spelt_as_in_a_study_and_add_up(parse):
    text = (
        "labels: {Half-Normal: A, normal/halfnormal: B, t(5.0) / gamma(2): C, cf: D}\n"
        "experiments: {a: {labels: {CF: E, ml: F}}}"
    )
    (experiment,) = parse(text, "labels={ml: G}").experiments
    given = {name: label for name, label in experiment.presentation.labels.items() if label}
    assert given == {"halfnormal": "B", "t(5)/gamma(2)": "C", "cf": "E", "ml": "G"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"labels": "{cvm: KS}"}, "could not tell ks from cvm"),
        ({"labels": "{gamma(2): the null}"}, "could not tell the null from"),
        ({"labels": "{gamma(2): G, gamma(3): G}"}, r"gamma\(2\) from normal/gamma\(3\)"),
        ({"labels": r"{ks: '$\mine{K}$'}"}, r"label of ks .* \(Unknown symbol: \\mine\)"),
        ({"labels": "{ks: '$K_{n$'}"}, "label of ks has mathematics that a figure cannot show"),
    ],
)
def test_labels_that_cannot_be_shown_are_refused_before_any_simulation(lab, settings, message):
    planned = lab.plan(alternative="[gamma(2), gamma(3)]", **settings)
    with pytest.raises(InputError, match=message):
        PlannedStudy.of(planned.study, planned.plans, lab.folder)


def test_two_documents_cannot_share_a_name(parse, tmp_path):
    for name in "a.tex.j2", "A.tex":
        (tmp_path / name).touch()
    with pytest.raises(InputError, match=r"both be written to A\.tex"):
        parse("documents: [a.tex.j2, A.tex]")


def test_a_family_has_the_last_parameter_that_varies():
    names = ["f(1,2,7)", "f(1,3,7)", "f(-2,2,7)", "f(-2,1e-05,7)", "lr(halfnormal)", "g(1)"]
    found = {family.name: members for family, members in families_of_setting("test", names).items()}
    assert found == {
        "f(1,x,7)": {"f(1,2,7)": 2, "f(1,3,7)": 3},
        "f(-2,x,7)": {"f(-2,2,7)": 2, "f(-2,1e-05,7)": 1e-5},
    }
