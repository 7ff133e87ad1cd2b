"""What the tests of one data set come to, in words."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sfgof.analysis.power import Power
from sfgof.core.bootstrap import resamples_needed
from sfgof.utils.formatting import join_words

LEVEL = 0.05


class PValue(NamedTuple):
    """One test's p-value."""

    name: str  # of the test or, for a likelihood ratio, of the other model
    value: float
    two_sided: bool = False
    is_own: bool = False  # the test's own, which needs no resamples


class Evidence(NamedTuple):
    """Some tests of one model, which share the level equally by Bonferroni's rule."""

    pvalues: Sequence[PValue]
    resamples: int

    @property
    def level(self) -> float:
        return LEVEL / len(self.pvalues)

    @property
    def rejecting(self) -> list[str]:
        return [p.name for p in self.pvalues if p.value <= self.level]

    @property
    def resamples_needed(self) -> int:
        needs = (resamples_needed(self.level, p.two_sided) for p in self.pvalues if not p.is_own)
        return max(needs, default=0)

    @property
    def is_open(self) -> bool:
        """Whether it does not reject, but has a test that never could with so few resamples."""
        return not self.rejecting and self.resamples < self.resamples_needed


class Finding(NamedTuple):
    """What the verdict on one model, and the conclusion on all, rest on."""

    model: str
    tests: Evidence  # the headline test or, without one, all that were asked for
    lr_tests: Evidence  # the likelihood ratios against the other models
    finds_inefficiency: bool
    qualified: bool  # by a note
    power: dict[str, Power]  # against the other models
    holds: Sequence[str] = ()  # the other models that are special cases of it
    has_determinants: bool = False
    has_clusters: bool = False

    @property
    def rejected(self) -> bool:
        return bool(self.tests.rejecting or self.lr_tests.rejecting)

    @property
    def is_open(self) -> bool:
        return not self.rejected and (self.tests.is_open or self.lr_tests.is_open)


def verdict(finding: Finding, findings: Sequence[Finding] = ()) -> str:
    """The verdict on one model, in a few sentences. `findings` are those of all models."""
    qualifications = []
    if not finding.finds_inefficiency:
        qualifications.append("But the fit finds no inefficiency, so this says nothing of its law.")
    elif finding.power and not finding.tests.is_open:
        powers = [
            f"{power:.0f}% (standard error {power.standard_error:.1f}) against {other}"
            for other, power in finding.power.items()
        ]
        qualifications.append(f"That test has a power of {join_words(powers)}.")
    if not finding.tests.rejecting:
        qualifications += _by_likelihood_ratio(finding.lr_tests)
    members = _standing_members(finding, findings)
    if finding.rejected and members:
        qualifications.append(
            f"Yet it contains {join_words(members)}, which the data do not reject, so this "
            "rejection may be chance."
        )
    if finding.qualified:
        qualifications.append("The notes above qualify this.")

    outcome = _by_tests(finding.model, finding.tests)
    if finding.tests.rejecting and finding.finds_inefficiency and not members:
        qualifications.insert(0, _other_causes(finding))
    elif not qualifications and not finding.is_open:
        outcome += ": the law is tenable, though not proven"
    return " ".join([f"{outcome}.", *qualifications])


def _other_causes(finding: Finding) -> str:
    """What a rejection can be due to, beside the law itself."""
    causes = []
    if not finding.has_determinants:
        causes.append("heteroskedasticity (--scale-on, --noise-on, --mean-on)")
    if not finding.has_clusters:
        causes.append("errors that are correlated within firms (--cluster)")
    causes.append(
        "a missing determinant or input" if finding.has_determinants else "a missing input"
    )
    return f"The law may be wrong, but {join_words(causes, 'or')} can cause a rejection too."


def _by_tests(model: str, tests: Evidence) -> str:
    """The sentence on what the deciding tests say of a model, without its full stop."""
    count = len(tests.pvalues)
    level = f"at the {LEVEL:.0%} level"
    if count > 1:
        level += f", divided among {count} tests"
    if tests.is_open:
        unable = "not every test can" if count > 1 else f"{tests.pvalues[0].name} cannot"
        return (
            f"With only {tests.resamples:,} resamples, {unable} reject {model} {level}. "
            f"Use at least {tests.resamples_needed:,}"
        )
    least = min(tests.pvalues, key=lambda p: p.value)
    evidence = f"{least.name}, p = {least.value:.3g}"
    if count > 1:
        evidence = f"the least p-value is that of {evidence}, against {tests.level:.2g}"
    action = "reject" if tests.rejecting else "do not reject"
    return f"The data {action} {model} {level} ({evidence})"


def _by_likelihood_ratio(lr_tests: Evidence) -> list[str]:
    """A sentence, unless the likelihood ratios plainly have nothing against the model."""
    if not lr_tests.is_open and all(p.value > LEVEL for p in lr_tests.pvalues):
        return []
    count = len(lr_tests.pvalues)
    shared = (
        f", at {100 * lr_tests.level:.2g}% for each of {count} other models" if count > 1 else ""
    )
    if lr_tests.is_open:
        needed = f"{lr_tests.resamples_needed:,} resamples"
        return [f"The likelihood ratio cannot reject it with fewer than {needed}{shared}."]
    if lr_tests.rejecting:
        return [
            f"The likelihood ratio does reject it, for {join_words(lr_tests.rejecting)}{shared}."
        ]
    return [f"The likelihood ratio does not reject it{shared}."]


def conclusion(findings: Sequence[Finding]) -> str:
    """The verdicts in one sentence.

    A fit that finds no inefficiency says nothing of its law, so it counts neither for its model
    nor against it, whatever its tests say.
    """
    judged = [finding for finding in findings if finding.finds_inefficiency]
    unjudged = _models_of(finding for finding in findings if not finding.finds_inefficiency)
    clauses = []
    if judged:
        clauses.append(_on_judged_models(judged, findings))
    if unjudged:
        subject = "they" if judged else "the data"
        clauses.append(
            f"{subject} show no inefficiency under {unjudged}, so they cannot tell its law"
        )
    return f"Conclusion: {'; '.join(clauses)}."


def _on_judged_models(judged: Sequence[Finding], findings: Sequence[Finding]) -> str:
    """A clause on the models that find inefficiency. One stands if no test rejects it."""
    all_are_judged = len(judged) == len(findings)
    standing = [finding.model for finding in judged if not finding.rejected]
    rejected = [finding for finding in judged if finding.rejected]
    for_good = [finding for finding in rejected if not _standing_members(finding, findings)]
    fallen = _models_of(for_good)
    undecided = _models_of(finding for finding in judged if finding.is_open)
    if not standing and all_are_judged:
        return "the data reject every one of these models"
    if not standing and fallen:
        return f"the data speak against {fallen}"
    if not standing:
        return f"the data reject {_models_of(rejected)}, perhaps by chance"
    if undecided and fallen:
        return f"the data speak against {fallen}, and more resamples are needed for {undecided}"
    if undecided and all_are_judged:
        return "none, without more resamples"
    if undecided:
        return f"the data need more resamples for {undecided}"
    if len(standing) == 1 and all_are_judged:
        return f"the data favour {standing[0]}"
    outcome = "do not reject" if len(standing) == 1 else "cannot tell between"
    against = f", but speak against {fallen}" if fallen else ""
    return f"the data {outcome} {join_words(standing)}{against}"


def _standing_members(finding: Finding, findings: Sequence[Finding]) -> list[str]:
    """The special cases of a model that the data do not reject."""
    return [
        other.model for other in findings if other.model in finding.holds and not other.rejected
    ]


def _models_of(findings: Iterable[Finding]) -> str:
    return join_words([finding.model for finding in findings])
