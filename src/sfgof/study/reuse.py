"""Which stored shards hold the numbers that today's code would give.

A shard from other code is put to the test: a few replications of its kind are computed again. So
is every shard that a user's code had a part in, since that code may rest on files we cannot see.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from packaging.version import InvalidVersion, Version

from sfgof.core.simulation import joined
from sfgof.numerics import Array
from sfgof.study.cases import Case, fingerprint
from sfgof.study.cells import Cell, Shard, digest
from sfgof.study.shards import DamagedShardError, read_shard

# Another processor moves most values by 1e-11, and a rare one by 4e-5 (docs/internals.md).
_MOST_ROUNDING, _USUAL_ROUNDING = 1e-3, 1e-6
_SECONDS_A_KIND = 5.0  # after which its remaining cells are taken to agree too
_CONFIRMED = "a check of some of their replications found the same numbers"


class Correction(NamedTuple):
    """A release that changes numbers too rarely for a few replications to show it."""

    version: str
    affects: Callable[[Shard], bool]
    what: str


CORRECTIONS: list[Correction] = []


@dataclass
class Verdicts:
    usable: dict[Case, list[Shard]] = field(default_factory=lambda: defaultdict(list))
    refused: dict[Shard, str] = field(default_factory=dict)  # with the reason
    stale: set[Shard] = field(default_factory=set)  # refused, and named as their replacements are
    foreign: dict[Shard, str] = field(
        default_factory=dict
    )  # usable though from other code, and why
    memos: dict[Path, str] = field(default_factory=dict)  # files that would remember new verdicts

    def accept(self, case: Case, shard: Shard, why: str) -> None:
        self.usable[case].append(shard)
        if shard.fingerprint != fingerprint():
            self.foreign[shard] = why

    def notes(self, used: Iterable[Shard], passed_over: Iterable[Shard]) -> list[str]:
        kept = Counter((s.fingerprint, self.foreign[s]) for s in self.foreign.keys() & used)
        notes = [
            f"Using {count:,} shards from other numerical code ({code}), as {why}."
            for (code, why), count in sorted(kept.items())
        ]
        reasons = Counter(self.refused[shard] for shard in set(passed_over) & self.refused.keys())
        return notes + [f"{n:,} stored shards are recomputed: {why}." for why, n in reasons.items()]


def judge(stored: Mapping[Case, list[Shard]], root: Path, vouched_for: Iterable[str]) -> Verdicts:
    """Sort the stored shards of each case into those that it may use and those that it may not."""
    verdicts = Verdicts()
    doubtful: dict[tuple[Case, str, str], list[tuple[Case, Shard]]] = defaultdict(list)
    for case, shards in stored.items():
        for shard in (shard for shard in shards if shard.holds(case.columns)):
            same_law = shard.cell.law_digest in (case.cell.law_digest, digest(case.law_source))
            if not shard.holds(case.columns, case.own_tests):
                verdicts.refused[shard] = "your test was edited"
            elif shard.fingerprint in vouched_for and same_law:
                verdicts.accept(case, shard, "the study asks")
            elif correction := _correction_of(shard):
                verdicts.refused[shard] = correction
            elif shard.fingerprint == fingerprint() and not case.has_own_code:
                verdicts.usable[case].append(shard)
            else:
                doubtful[case.kind, shard.fingerprint, shard.cell.law_digest].append((case, shard))

    for (_, code, _), pairs in doubtful.items():
        agree = _kind_agrees(pairs, root, verdicts.memos)
        for case, shard in pairs:
            if agree and not _drawn_undisturbed(case, shard, root, verdicts.memos):
                verdicts.refused[shard] = "your law had run in two threads at once"
            elif agree:
                verdicts.accept(case, shard, _CONFIRMED)
            elif code == fingerprint():
                verdicts.refused[shard] = "your own law or test now gives other numbers"
                verdicts.stale.add(shard)
            else:
                verdicts.refused[shard] = (
                    "the code now gives other numbers. "
                    f"To use them all the same, set `keep_shards_from: [{code}]`"
                )
    return verdicts


def _made_before(shard: Shard, version: str) -> bool:
    try:
        return Version(shard.version) < Version(version)
    except InvalidVersion:  # as from someone's fork, which may lack any correction
        return True


def _correction_of(shard: Shard) -> str | None:
    for version, affects, what in CORRECTIONS:
        if _made_before(shard, version) and affects(shard):
            return f"version {version} corrected {what}"
    return None


def _drawn_undisturbed(case: Case, shard: Shard, root: Path, memos: dict[Path, str]) -> bool:
    """Whether every fit of a shard with a user's law comes out again.

    Up to version 1.1.0 such a law ran in several threads at once. If it used a shared generator,
    that spoilt a few samples, and a check of a few replications would miss them.
    """
    if (
        not case.law_source
        or shard.fingerprint == fingerprint()
        or not _made_before(shard, "1.2.0")
    ):
        return True

    def agree() -> bool:
        cheap = replace(case.cell, bootstrap="warp", resamples=1)
        fits_only = Case(cheap, ("cf_general",), (5.0,), case.law_source)
        with suppress(DamagedShardError):  # the rates will not be made from it either
            old = read_shard(root, shard, ())["scale_hat"]
            new = fits_only.simulate(range(shard.start, shard.stop))["scale_hat"]
            return bool(np.allclose(old, new, rtol=10 * _MOST_ROUNDING, atol=0))
        return True

    return _remembered(root / ".checked" / digest(shard.path.as_posix()), agree, memos)


def _remembered(memo: Path, check: Callable[[], bool], memos: dict[Path, str]) -> bool:
    with suppress(OSError, KeyError):
        return {"same": True, "other": False}[memos.get(memo) or memo.read_text()]
    agree = check()
    memos[memo] = "same" if agree else "other"
    return agree


def _kind_agrees(pairs: list[tuple[Case, Shard]], root: Path, memos: dict[Path, str]) -> bool:
    """The verdict on one kind of shard, which holds until the code or the set of shards changes."""
    case = pairs[0][0]
    if case.has_own_code:
        return _agree(pairs, root)
    paths = sorted(shard.path.as_posix() for _, shard in pairs)
    memo = root / ".checked" / digest([fingerprint(), case.columns, paths])
    return _remembered(memo, lambda: _agree(pairs, root), memos)


def _agree(pairs: list[tuple[Case, Shard]], root: Path) -> bool:
    """Try one shard of each cell and set of tests, the smallest samples first.

    What a user's code rests on may have changed between two shards, so there the oldest go first.
    """

    def urgency(pair: tuple[Case, Shard]) -> tuple[float, int]:
        case, shard = pair
        first = (root / shard.path).stat().st_mtime if case.has_own_code else case.cell.n
        return first, shard.start

    tried: set[tuple[Cell, object]] = set()
    deadline = np.inf
    for case, shard in sorted(pairs, key=urgency):
        if (case.cell, shard.columns) not in tried and time.monotonic() < deadline:
            with suppress(DamagedShardError):  # the rates will not be made from it either
                if not _reproduces(case, shard, root):
                    return False
                tried.add((case.cell, shard.columns))
                deadline = min(deadline, time.monotonic() + _SECONDS_A_KIND)
    return True


def _reproduces(case: Case, shard: Shard, root: Path) -> bool:
    """Compute again the first replications, one on each bound, and the two most extreme."""
    old = read_shard(root, shard, case.columns)
    flags = old["boundary"], old["bootstrap_boundary"], old["shape_on_bound"]
    rows = {row for flag in flags for row in np.unique(flag, return_index=True)[1]}
    rows |= {*range(min(3, shard.stop - shard.start))}
    rows |= {old["statistic"][:, -1].argmin(), old["statistic"][:, -1].argmax()}
    chosen = sorted(map(int, rows))
    new = joined(case.simulate(range(shard.start + row, shard.start + row + 1)) for row in chosen)
    return all(_close(old[key][chosen], new[key], old[key]) for key in old)


def _close(old: Array, new: Array, stored: Array) -> bool:
    """Whether no value moved far, and no column moved as a whole."""
    if not np.array_equal(np.isnan(old), np.isnan(new)):
        return False
    old, new, stored = (np.nan_to_num(values.astype(float)) for values in (old, new, stored))
    # A value near zero is the difference of larger ones, and has their rounding.
    floor = 1e-3 * np.quantile(np.abs(stored), 0.9, axis=0) + 1e-300
    change = np.abs(new - old) / np.maximum(np.abs(old), floor)
    return bool(change.max() < _MOST_ROUNDING and change.min(axis=0).max() < _USUAL_ROUNDING)
