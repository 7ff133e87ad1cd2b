"""The stock: which stored shards a study may use, and why it passes over the others."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sfgof.errors import InputError
from sfgof.study import reuse
from sfgof.study.atomic import UNFINISHED, write_text
from sfgof.study.cases import Case, fingerprint
from sfgof.study.cells import Cell, digest
from sfgof.study.settings import Study
from sfgof.study.shards import (
    DamagedShardError,
    NewerShardError,
    Shard,
    identify,
    read_shard,
    set_aside,
)

_CONFIRMED = "a check of some of their replications found the same numbers"


class Stock:
    """The shards under `root`, as they bear on one study. Taking stock changes no file."""

    def __init__(self, study: Study, root: Path) -> None:
        self.root = root
        self.usable: dict[Case, list[Shard]] = defaultdict(list)
        self.unusable: set[Path] = set()  # damaged, or named as their replacements are
        self.unfinished: list[Path] = []  # left by a killed job
        self._why_used: dict[Shard, str] = {}  # though from other code
        self._why_refused: dict[Shard, str] = {}
        self._damage: list[str] = []
        self._newer: dict[Path, InputError] = {}
        self._new_checks: dict[Path, bool] = {}

        cases = dict.fromkeys(case for experiment in study.experiments for case in experiment.cases)
        self._stored = {cell: list(self._find(cell)) for cell in {case.cell for case in cases}}
        self._judge(cases, study.keep_shards_from)
        for shards in self.usable.values():
            shards[:] = [shard for shard in shards if root / shard.path not in self.unusable]

    def missing(self, needed: Iterable[Shard]) -> list[Shard]:
        """Those of the shards that have to be simulated.

        A stored file that has the name of one of them is marked to be set aside.
        """
        stored = {shard for shards in self.usable.values() for shard in shards}
        missing = [shard for shard in needed if shard not in stored]
        for shard in missing:
            if (path := self.root / shard.path) in self._newer:
                raise self._newer[path]
            if any(other.path == shard.path for other in self._stored[shard.cell]):
                self.unusable.add(path)
        return missing

    def notes(self, used: Iterable[Shard], missing: Iterable[Shard]) -> list[str]:
        """Sentences on the stored shards that are damaged, from other code, or passed over."""
        kept = Counter(
            (shard.fingerprint, self._why_used[shard]) for shard in used if shard in self._why_used
        )
        passed_over = {
            old
            for new in missing
            for old in self._stored[new.cell]
            if old.start < new.stop and new.start < old.stop
        }
        reasons = Counter(self._why_refused[old] for old in passed_over if old in self._why_refused)
        return [
            *sorted(self._damage),
            *(
                f"Using {count:,} shards from other numerical code ({code}), as {why}."
                for (code, why), count in sorted(kept.items())
            ),
            *(f"{count:,} stored shards are recomputed: {why}." for why, count in reasons.items()),
        ]

    def set_aside_unusable(self) -> None:
        for path in filter(Path.exists, self.unusable):
            set_aside(path)

    def remember_checks(self) -> None:
        """Store the outcome of the checks that were made, so that no later run repeats them."""
        for path, agree in self._new_checks.items():
            write_text(path, "same" if agree else "other")

    def _find(self, cell: Cell) -> Iterator[Shard]:
        """The shards of a cell. Version 1.0.0 filed those of a user's law by its file's text."""
        folders = {self.root / cell.folder}
        if cell.law_digest:
            without_digest = cell.folder.rpartition("_")[0]
            folders.update(self.root.glob(f"{without_digest}_*"))
        for folder in sorted(folders):
            for shard in self._identify_all(folder):
                refiled = replace(shard.cell, law_digest=cell.law_digest)
                if shard.cell == cell or (shard.version == "1.0.0" and refiled == cell):
                    yield shard

    def _identify_all(self, folder: Path) -> Iterator[Shard]:
        """The shards in a folder. Other files in it are noted."""
        for path in sorted(folder.glob("*")):
            if path.match(UNFINISHED):
                self.unfinished.append(path)
            elif path.match("[!.]*.parquet"):
                try:
                    yield identify(path)
                except NewerShardError as error:
                    self._newer[path] = error
                except DamagedShardError as error:
                    self._damage.append(f"{error}; it is not used.")
                    self.unusable.add(path)

    def _judge(self, cases: Iterable[Case], vouched_for: Iterable[str]) -> None:
        """Sort the shards of each case into those that it may use and those that it may not."""
        doubtful: dict[tuple[Case, str, str], list[tuple[Case, Shard]]] = defaultdict(list)
        for case in cases:
            # Version 1.0.0 recorded the digest of a law's whole file.
            laws = case.cell.law_digest, *map(digest, case.supplied.laws or [""])
            for shard in self._stored[case.cell]:
                if not shard.holds(case.columns):
                    continue
                if not shard.holds(case.columns, case.own_tests):
                    self._why_refused[shard] = "your test was edited"
                elif shard.fingerprint in vouched_for and shard.cell.law_digest in laws:
                    self._accept(case, shard, "the study asks")
                elif correction := reuse.correction_of(shard):
                    self._why_refused[shard] = correction
                elif shard.fingerprint == fingerprint() and not case.supplied.has_code:
                    self.usable[case].append(shard)
                else:
                    alike = case.kind, shard.fingerprint, shard.cell.law_digest
                    doubtful[alike].append((case, shard))
        for pairs in doubtful.values():
            self._judge_by_check(pairs)

    def _judge_by_check(self, pairs: list[tuple[Case, Shard]]) -> None:
        """Judge shards of one kind of case and one version of the code, all together."""
        agree = self._agree(pairs)
        for case, shard in pairs:
            if agree and self._drawn_undisturbed(case, shard):
                self._accept(case, shard, _CONFIRMED)
            elif agree:
                self._why_refused[shard] = "your law had run in two threads at once"
            elif shard.fingerprint == fingerprint():
                self._why_refused[shard] = "your own code now gives other numbers"
                self.unusable.add(self.root / shard.path)
            else:
                self._why_refused[shard] = (
                    "the code now gives other numbers. "
                    f"To use them all the same, set `keep_shards_from: [{shard.fingerprint}]`"
                )

    def _accept(self, case: Case, shard: Shard, why: str) -> None:
        self.usable[case].append(shard)
        if shard.fingerprint != fingerprint():
            self._why_used[shard] = why

    def _agree(self, pairs: list[tuple[Case, Shard]]) -> bool:
        """Whether today's code gives the numbers in these shards."""
        case = pairs[0][0]
        if case.supplied.has_code:  # which may rest on files that we cannot see
            return reuse.agree(pairs, self.root)
        subject = [fingerprint(), case.columns, sorted(shard.path for _, shard in pairs)]
        return self._remembered(subject, lambda: reuse.agree(pairs, self.root))

    def _drawn_undisturbed(self, case: Case, shard: Shard) -> bool:
        """Whether a user's law gave the shard its samples without a clash of threads."""
        if not reuse.ran_in_threads(case, shard):
            return True
        return self._remembered(shard.path, lambda: reuse.all_fits_agree(case, shard, self.root))

    def _remembered(self, subject: object, check: Callable[[], bool]) -> bool:
        """The outcome of a check, which is made only once."""
        path = self.root / ".checked" / digest(subject)
        with suppress(OSError, KeyError):
            return {"same": True, "other": False}[path.read_text()]
        if path not in self._new_checks:
            self._new_checks[path] = check()
        return self._new_checks[path]


def set_aside_damaged(files: Iterable[Path]) -> DamagedShardError:
    """Read these shards in full and set the damaged ones aside. Return the error that says so."""
    listed = ""
    for path in filter(Path.exists, files):
        try:
            read_shard(path, ())
        except DamagedShardError as error:
            set_aside(path)
            listed += f"{error}; it is set aside.\n"
    return DamagedShardError(f"{listed}Run the same command again to recompute what is missing.")
