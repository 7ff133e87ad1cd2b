"""Turn the p-values of one data set into a verdict on each model and a conclusion on all."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sfgof.analysis.power import Power
from sfgof.core.bootstrap import resamples_needed
from sfgof.utils.formatting import join_words

LEVEL = 0.05


class PValue(NamedTuple):
    """This record holds one test's p-value, and how that was found."""

    name: str  # of the test or, for a likelihood ratio, of the other model
    value: float
    two_sided: bool = False
    is_direct: bool = False  # returned by the test itself, so it needs no resamples


class Evidence(NamedTuple):
    """Evidence is a set of tests of one model, which share the level by Bonferroni's rule."""

    pvalues: Sequence[PValue]
    resamples: int

    @property
    def level(self) -> float:
        """Return the level of each single test."""
        return LEVEL / len(self.pvalues)

    @property
    def rejecting(self) -> list[str]:
        """Return the names of the tests that reject at their share of the level."""
        return [p.name for p in self.pvalues if p.value <= self.level]

    @property
    def resamples_needed(self) -> int:
        """Return the smallest number of resamples with which every test could reject."""
        needs = (resamples_needed(self.level, p.two_sided) for p in self.pvalues if not p.is_direct)
        return max(needs, default=0)

    @property
    def is_inconclusive(self) -> bool:
        """Return whether no test rejects, but one of them never could with so few resamples."""
        return not self.rejecting and self.resamples < self.resamples_needed


class Finding(NamedTuple):
    """A finding holds the facts about one model on which its verdict and the conclusion rest."""

    model: str
    tests: Evidence  # the headline test or, without one, all that were asked for
    lr_tests: Evidence  # the likelihood ratios against the other models
    finds_inefficiency: bool
    has_caveats: bool  # whether a note bears on the p-values
    power: dict[str, Power]  # against the other models
    nested_models: Sequence[str] = ()  # the other models that are special cases of it
    has_determinants: bool = False
    has_clusters: bool = False

    @property
    def rejected(self) -> bool:
        """Return whether a deciding test or a likelihood ratio rejects the model."""
        return bool(self.tests.rejecting or self.lr_tests.rejecting)

    @property
    def is_inconclusive(self) -> bool:
        """Return whether the model is not rejected, but a test had too few resamples to do so."""
        return not self.rejected and (self.tests.is_inconclusive or self.lr_tests.is_inconclusive)


def verdict(finding: Finding, findings: Sequence[Finding] = ()) -> str:
    """Return the verdict on one model in a few sentences. `findings` are those of all models."""
    qualifications = []
    if not finding.finds_inefficiency:
        qualifications.append(
            "But the fit finds no inefficiency, so this says nothing of its distribution."
        )
    elif finding.power and not finding.tests.is_inconclusive:
        powers = [
            f"{power:.0f}% (standard error {power.standard_error:.1f}) against {other}"
            for other, power in finding.power.items()
        ]
        qualifications.append(f"That test has a power of {join_words(powers)}.")
    if not finding.tests.rejecting:
        qualifications += _describe_likelihood_ratios(finding.lr_tests)
    nested = _retained_nested_models(finding, findings)
    if finding.rejected and nested:
        qualifications.append(
            f"Yet it contains {join_words(nested)}, which the data do not reject, so this "
            "rejection may be chance."
        )
    if finding.has_caveats:
        qualifications.append("The notes above qualify this.")

    outcome = _describe_tests(finding.model, finding.tests)
    if finding.tests.rejecting and finding.finds_inefficiency and not nested:
        qualifications.insert(0, _other_causes(finding))
    elif not qualifications and not finding.is_inconclusive:
        outcome += ": the distribution is tenable, though not proven"
    return " ".join([f"{outcome}.", *qualifications])


def _other_causes(finding: Finding) -> str:
    """Return a sentence on what can cause a rejection, other than a wrong distribution."""
    causes = []
    if not finding.has_determinants:
        causes.append("heteroskedasticity (--scale-on, --noise-on, --mean-on)")
    if not finding.has_clusters:
        causes.append("errors that are correlated within firms (--cluster)")
    causes.append(
        "a missing determinant or input" if finding.has_determinants else "a missing input"
    )
    listed = join_words(causes, "or")
    return f"The distribution may be wrong, but {listed} can cause a rejection too."


def _describe_tests(model: str, tests: Evidence) -> str:
    """Return the sentence on what the deciding tests say of a model, without its full stop."""
    count = len(tests.pvalues)
    level = f"at the {LEVEL:.0%} level"
    if count > 1:
        level += f", divided among {count} tests"
    if tests.is_inconclusive:
        unable = "not every test can" if count > 1 else f"{tests.pvalues[0].name} cannot"
        return (
            f"With only {tests.resamples:,} resamples, {unable} reject {model} {level}. "
            f"Use at least {tests.resamples_needed:,}"
        )
    smallest = min(tests.pvalues, key=lambda p: p.value)
    evidence = f"{smallest.name}, p = {smallest.value:.3g}"
    if count > 1:
        evidence = f"the least p-value is that of {evidence}, against {tests.level:.2g}"
    action = "reject" if tests.rejecting else "do not reject"
    return f"The data {action} {model} {level} ({evidence})"


def _describe_likelihood_ratios(lr_tests: Evidence) -> list[str]:
    """Return a sentence on the likelihood ratios, unless they are plainly not significant."""
    if not lr_tests.is_inconclusive and all(p.value > LEVEL for p in lr_tests.pvalues):
        return []
    count = len(lr_tests.pvalues)
    shared = (
        f", at {100 * lr_tests.level:.2g}% for each of {count} other models" if count > 1 else ""
    )
    if lr_tests.is_inconclusive:
        needed = f"{lr_tests.resamples_needed:,} resamples"
        return [f"The likelihood ratio cannot reject it with fewer than {needed}{shared}."]
    if lr_tests.rejecting:
        return [
            f"The likelihood ratio does reject it, for {join_words(lr_tests.rejecting)}{shared}."
        ]
    return [f"The likelihood ratio does not reject it{shared}."]


def conclusion(findings: Sequence[Finding]) -> str:
    """Summarise the verdicts on all models in one sentence.

    A fit that finds no inefficiency says nothing of its distribution, so it counts neither for its
    model nor against it, whatever its tests say.
    """
    judged = [finding for finding in findings if finding.finds_inefficiency]
    unjudged = _list_models(finding for finding in findings if not finding.finds_inefficiency)
    clauses = []
    if judged:
        clauses.append(_describe_judged_models(judged, findings))
    if unjudged:
        subject = "they" if judged else "the data"
        clauses.append(
            f"{subject} show no inefficiency under {unjudged}, so they cannot tell its distribution"
        )
    return f"Conclusion: {'; '.join(clauses)}."


def _describe_judged_models(judged: Sequence[Finding], findings: Sequence[Finding]) -> str:
    """Return a clause on the models that find inefficiency. One is retained unless rejected."""
    all_are_judged = len(judged) == len(findings)
    retained = [finding.model for finding in judged if not finding.rejected]
    rejected = [finding for finding in judged if finding.rejected]
    # A model's rejection may be chance if one of its special cases is retained.
    ruled_out = _list_models(
        each for each in rejected if not _retained_nested_models(each, findings)
    )
    undecided = _list_models(finding for finding in judged if finding.is_inconclusive)
    if not retained and all_are_judged:
        return "the data reject every one of these models"
    if not retained and ruled_out:
        return f"the data give evidence against {ruled_out}"
    if not retained:
        return f"the data reject {_list_models(rejected)}, perhaps by chance"
    if undecided and ruled_out:
        return (
            f"the data give evidence against {ruled_out}, "
            f"and more resamples are needed for {undecided}"
        )
    if undecided and all_are_judged:
        return "none, without more resamples"
    if undecided:
        return f"the data need more resamples for {undecided}"
    if len(retained) == 1 and all_are_judged:
        return f"the data favour {retained[0]}"
    outcome = "do not reject" if len(retained) == 1 else "cannot tell between"
    against = f", but give evidence against {ruled_out}" if ruled_out else ""
    return f"the data {outcome} {join_words(retained)}{against}"


def _retained_nested_models(finding: Finding, findings: Sequence[Finding]) -> list[str]:
    """Return the special cases of a model that the data do not reject."""
    return [
        other.model
        for other in findings
        if other.model in finding.nested_models and not other.rejected
    ]


def _list_models(findings: Iterable[Finding]) -> str:
    return join_words([finding.model for finding in findings])
