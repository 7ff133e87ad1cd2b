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

    @property
    def rejected(self) -> bool:
        if self.pvalue is None:  # Bonferroni's rule
            return min(self.pvalues) <= LEVEL / len(self.pvalues)
        return self.pvalue <= LEVEL

    @property
    def beaten_by(self) -> list[str]:
        """The level is shared among the other models, so that naming more does not condemn it."""
        return [other for other, pvalue in self.lr.items() if pvalue <= LEVEL / len(self.lr)]


def verdict(found: Finding) -> str:
    model, mind = found.model, " The notes above qualify this." * found.qualified
    if found.beaten_by and not found.rejected:
        mind = f" The likelihood ratio does reject it, for {_listed(found.beaten_by)}.{mind}"
    if 1 / (found.resamples + 1) > LEVEL:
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
        f"{power:.0f}% (standard error {power.standard_error:.0f}) against {other}"
        for other, power in found.power.items()
    ]
    text += (
        f". That test has a power of {_listed(worth)}."
        if worth
        else ": the law is tenable, though not proven."
    )
    return text + mind


def conclusion(findings: Sequence[Finding]) -> str:
    """A model stands if neither its own test nor a likelihood ratio rejects it."""
    standing = [f.model for f in findings if not (f.rejected or f.beaten_by)]
    fallen = [f.model for f in findings if f.model not in standing]
    if not any(f.finds_inefficiency for f in findings):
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
