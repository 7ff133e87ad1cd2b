"""Reuse: which stored shards a study may use, and why it passes over the others."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from sfgof.atomic import UNFINISHED
from sfgof.digests import digest
from sfgof.store import earlier_releases, replay
from sfgof.store.provenance import Maker, fingerprint, makers_of
from sfgof.store.root import Root
from sfgof.store.shards import DamagedShardError, NewerShardError, Shard, identify, path_under_root
from sfgof.study.cases import Case
from sfgof.study.cells import Cell
from sfgof.study.experiments import Study


class Verdict(NamedTuple):
    """Whether a case may use a shard, and the reason that a run gives."""

    usable: bool
    why: str = ""


class StoredShards:
    """The stored shards, as they bear on one study. Finding them changes no file."""

    def __init__(self, study: Study, root: Root, earlier_replays: Mapping[str, bool]) -> None:
        cases = [case for experiment in study.experiments for case in experiment.cases]
        self.makers = makers_of(cases)
        self.damaged: list[str] = []  # their paths
        self.unfinished: list[str] = []  # the paths of files that a killed job has left
        self.replays = dict(earlier_replays)  # their outcomes, which the next run can take over
        self._root, self._vouched_for = root, study.keep_shards_from
        self._taken: set[str] = set()
        self._by_cell = {cell: list(self._find(cell)) for cell in {case.cell for case in cases}}
        self._verdicts = dict(self._judge_all())

    def usable(self, case: Case) -> list[Shard]:
        return [shard for shard, verdict in self._judged(case) if verdict.usable]

    def new_shard(self, case: Case, start: int, stop: int) -> Shard:
        """The shard that today's code would make, under a name that no sound file has."""
        shard = Shard.of(case, start, stop, self.makers[case])
        while shard.path in self._taken:
            stem = shard.path.rpartition("_")[0]
            shard = replace(shard, path=f"{stem}_{digest(shard.path)}.parquet")
        return shard

    def has(self, shard: Shard) -> bool:
        return shard.path in self._taken

    def notes(self, needed: Iterable[tuple[Case, Shard]]) -> list[str]:
        """Sentences on the stored shards that are from other code, or passed over."""
        kept: Counter[str] = Counter()
        passed_over: dict[Shard, str] = {}
        for case, shard in needed:
            if not self.has(shard):
                for old, (usable, why) in self._judged(case):
                    if not usable and old.start < shard.stop and shard.start < old.stop:
                        passed_over[old] = why
            elif (code := shard.maker.fingerprint) != fingerprint():
                kept[f"({code}), as {self._verdicts[case, shard].why}"] += 1
        refused = Counter(passed_over.values())
        return [
            *(f"Using {n:,} shards from other numerical code {why}." for why, n in kept.items()),
            *(f"{n:,} stored shards are passed over: {why}." for why, n in refused.items()),
        ]

    def _find(self, cell: Cell) -> Iterator[Shard]:
        """The shards of a cell. Other files beside them are noted."""
        folders = {cell.folder, *earlier_releases.other_folders(cell, self._root.path / "shards")}
        for folder in sorted(folders):
            for file in sorted(self._root.fetch(f"shards/{folder}").glob("*")):
                path = path_under_root(file)
                if file.match(UNFINISHED):
                    self.unfinished.append(path)
                if not file.match("[!.]*.parquet"):
                    continue
                try:
                    shard = identify(file)
                except DamagedShardError:
                    self.damaged.append(path)
                except NewerShardError:
                    self._taken.add(path)
                else:
                    self._taken.add(path)
                    if shard.cell == cell or earlier_releases.may_be_of(cell, shard):
                        yield shard

    def _with_its_columns(self, case: Case) -> list[Shard]:
        return [shard for shard in self._by_cell[case.cell] if shard.holds(case.columns)]

    def _judged(self, case: Case) -> list[tuple[Shard, Verdict]]:
        return [(shard, self._verdicts[case, shard]) for shard in self._with_its_columns(case)]

    def _judge_all(self) -> Iterator[tuple[tuple[Case, Shard], Verdict]]:
        """A verdict for each case and shard. Those of one kind and maker are replayed together."""
        doubtful: dict[tuple[Case, Maker, str], list[tuple[Case, Shard]]] = defaultdict(list)
        for case in self.makers:
            for shard in self._with_its_columns(case):
                if verdict := self._judge_by_footer(case, shard):
                    yield (case, shard), verdict
                else:
                    doubtful[case.kind, shard.maker, shard.cell.law_digest].append((case, shard))
        for pairs in doubtful.values():
            agree = self._outcome(replay.agree, pairs)
            for case, shard in pairs:
                yield (case, shard), self._judge_by_replay(case, shard, agree)

    def _judge_by_footer(self, case: Case, shard: Shard) -> Verdict | None:
        """The verdict on a shard, unless it takes a replay."""
        today, then = self.makers[case], shard.maker
        if not shard.holds(case.columns, case.own_tests):
            return Verdict(False, "your test was edited, or they took its answers for numbers")
        if then.own_trial and not set(today.own_files) <= set(then.own_files):
            return Verdict(False, "a file that your code reads was edited")
        if correction := earlier_releases.correction_of(case, shard):
            return Verdict(False, correction)
        if then.fingerprint in self._vouched_for and earlier_releases.has_same_law(case, shard):
            return Verdict(True, "the study asks")
        if today in (then, Maker(then.fingerprint)):  # without own code, ours alone decides
            return Verdict(True)
        return None

    def _judge_by_replay(self, case: Case, shard: Shard, agree: bool) -> Verdict:
        if not agree and shard.maker.fingerprint == fingerprint():
            return Verdict(False, "your own code now gives other numbers")
        if not agree:
            remedy = f"set `keep_shards_from: [{shard.maker.fingerprint}]`"
            return Verdict(
                False, f"the code now gives other numbers. To use them all the same, {remedy}"
            )
        in_threads = earlier_releases.ran_in_threads(case, shard)
        if in_threads and not self._outcome(replay.all_fits_agree, [(case, shard)]):
            return Verdict(False, "your law had run in two threads at once")
        return Verdict(True, "a check of some of their replications found the same numbers")

    def _outcome(self, check: Callable[..., bool], pairs: list[tuple[Case, Shard]]) -> bool:
        """The outcome of a replay, which is made only once for these shards and this code."""
        facts = [(self.makers[case], case.columns, s.path, s.maker) for case, s in pairs]
        subject = digest([check.__name__, facts, pairs[0][0].cell.identity])
        if subject not in self.replays:
            self.replays[subject] = check(pairs, self._root.path / "shards")
        return self.replays[subject]
