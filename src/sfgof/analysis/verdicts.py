"""What the tests of one data set come to, in words."""

from collections.abc import Sequence
from typing import NamedTuple

from sfgof.analysis.power import Power

LEVEL = 0.05


class Finding(NamedTuple):
    """What a verdict on one model rests on."""

    model: str
    test: str
    pvalue: float | None  # None if no one test decides
    pvalues: Sequence[float]
    resamples: int
    finds_inefficiency: bool
    qualified: bool  # by a note
    lr: dict[str, float]  # p-values of the likelihood ratio against other models
    power: dict[str, Power]  # against them
    holds: Sequence[str] = ()  # the models that are special cases of it

    @property
    def rejected(self) -> bool:
        if self.pvalue is None:  # Bonferroni's rule
            return min(self.pvalues) <= LEVEL / len(self.pvalues)
        return self.pvalue <= LEVEL

    @property
    def can_reject(self) -> bool:
        return 1 / (self.resamples + 1) <= LEVEL

    @property
    def lr_level(self) -> float:
        """The level is shared among the other models, so that naming more does not condemn it."""
        return LEVEL / len(self.lr)

    @property
    def beaten_by(self) -> list[str]:
        return [other for other, pvalue in self.lr.items() if pvalue <= self.lr_level]


def verdict(found: Finding) -> str:
    model, mind = found.model, " The notes above qualify this." * found.qualified
    if not found.rejected:
        mind = _by_likelihood_ratio(found) + mind
    if not found.can_reject:
        return f"With so few resamples, no test can reject {model} at the {LEVEL:.0%} level."
    if found.pvalue is None:
        count = sum(pvalue <= LEVEL for pvalue in found.pvalues)
        return (
            f"{count} of these {len(found.pvalues)} tests reject {model} at the {LEVEL:.0%} level. "
            f"Go by one chosen in advance, or by omnibus.{mind}"
        )
    evidence = f"at the {LEVEL:.0%} level ({found.test}, p = {found.pvalue:.3g})"
    text = f"The data {'' if found.rejected else 'do not '}reject {model} {evidence}"
    if not found.finds_inefficiency:
        return f"{text}. But the fit finds no inefficiency, so this says nothing of its law.{mind}"
    if found.rejected:
        return f"{text}: the errors do not follow this law.{mind}"
    worth = [
        f"{power:.0f}% (standard error {power.standard_error:.1f}) against {other}"
        for other, power in found.power.items()
    ]
    if worth:
        return f"{text}. That test has a power of {_listed(worth)}.{mind}"
    return f"{text}.{mind}" if mind else f"{text}: the law is tenable, though not proven."


def _by_likelihood_ratio(found: Finding) -> str:
    if min(found.lr.values(), default=1) > LEVEL:
        return ""
    shared = f", at {100 * found.lr_level:.2g}% for each of {len(found.lr)} other models"
    outcome = f"reject it, for {_listed(found.beaten_by)}" if found.beaten_by else "not reject it"
    return f" The likelihood ratio does {outcome}{shared * (len(found.lr) > 1)}."


def conclusion(findings: Sequence[Finding]) -> str:
    """A model stands if no test rejects it, or if a special case of it stands."""
    passed = {f.model for f in findings if not (f.rejected or f.beaten_by)}
    standing = [f.model for f in findings if passed & {f.model, *f.holds}]
    fallen = [f.model for f in findings if f.model not in standing]
    if not findings[0].can_reject:
        text = "none, without more resamples"
    elif not any(f.finds_inefficiency for f in findings):
        text = "the data show no inefficiency, so they cannot tell which law it follows"
    elif not standing:
        text = "the data reject every one of these models"
    elif len(standing) == 1:
        text = f"the data favour {standing[0]}"
    else:
        text = f"the data cannot tell between {_listed(standing)}"
        text += f", but speak against {_listed(fallen)}" if fallen else ""
    shared = any(f.pvalue is None for f in findings)
    return f"Conclusion{', with the level divided among the tests' * shared}: {text}."


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
