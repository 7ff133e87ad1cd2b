"""Reuse: which stored shards a study may use, and why it passes over the others."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple, TypeAlias

from sfgof.extensions.watching import input_digest, recorded_path
from sfgof.pipeline.shards import earlier_releases, replay
from sfgof.pipeline.shards.provenance import Provenance, fingerprint, provenance_of, trials_of
from sfgof.pipeline.shards.root import Root
from sfgof.pipeline.shards.shard import (
    DamagedShardError,
    NewerShardError,
    Shard,
    path_under_root,
    read_footer,
)
from sfgof.pipeline.study.cases import Case
from sfgof.pipeline.study.cells import Cell
from sfgof.pipeline.study.experiments import Study
from sfgof.utils.atomic import UNFINISHED
from sfgof.utils.digests import digest
from sfgof.utils.formatting import join_first, pluralize

Pair: TypeAlias = tuple[Case, Shard]


class Verdict(NamedTuple):
    """Whether a case may use a shard, and the reason that a run gives."""

    usable: bool
    why: str = ""
    discards: bool = False  # it is wrong or stale, and has no record by which an undo could tell
    changed_files: Sequence[str] = ()


class StoredShards:
    """The stored shards, as they bear on one study. Finding them changes no file."""

    def __init__(self, study: Study, root: Root, earlier_replays: Mapping[str, bool]) -> None:
        cases = [case for experiment in study.experiments for case in experiment.cases]
        self.damaged: list[str] = []  # their paths
        self.unfinished: list[str] = []  # the paths of files that a killed job has left
        self.replays = dict(earlier_replays)  # their outcomes, which the next run can take over
        self._root, self._vouched_for = root, study.keep_shards_from
        self._taken: set[str] = set()
        self._by_cell = {cell: list(self._find(cell)) for cell in {case.cell for case in cases}}
        found = [shard for shards in self._by_cell.values() for shard in shards]
        self.digests = {shard.path: shard.digest for shard in found}
        self._outputs = {path for shard in found for path in shard.provenance.outputs}
        self._trials = trials_of(cases)
        self._digest_of_file = cache(input_digest)
        self.provenances = dict.fromkeys(cases, Provenance(fingerprint())) | {
            case: provenance_of(case, trial, self._outputs) for case, trial in self._trials.items()
        }
        self._verdicts = dict(self._judge_all())

    def usable(self, case: Case) -> list[Shard]:
        return [shard for shard, verdict in self._judged(case) if verdict.usable]

    def new_shard(self, case: Case, start: int, stop: int) -> Shard:
        """The shard that today's code would make, under a name that no sound file has."""
        shard = Shard.of(case, start, stop, self.provenances[case])
        while shard.path in self._taken:
            stem = shard.path.rpartition("_")[0]
            shard = replace(shard, path=f"{stem}_{digest(shard.path)}.parquet")
        return shard

    def has(self, shard: Shard) -> bool:
        return shard.path in self._taken

    def to_set_aside(self, needed: Sequence[Pair]) -> set[str]:
        """Return the paths of an earlier release's shards that new ones are to replace."""
        found = {
            shard.path for shard, verdict in self._replaced(needed).items() if verdict.discards
        }
        return found - {shard.path for _, shard in needed}

    def new_records(self, needed: Iterable[Pair]) -> dict[str, str]:
        """Return a record, by its path, for each shard in use that an earlier release left none."""
        return {
            earlier_releases.record_path(case, shard): json.dumps(self.provenances[case]._asdict())
            for case, shard in needed
            if self.has(shard) and not self._record(case, shard)
        }

    def notes(self, needed: Sequence[Pair]) -> list[str]:
        """Sentences on the stored shards that are from other code, or passed over."""
        reused = [(case, shard) for case, shard in needed if self.has(shard)]
        reasons = {
            shard: f"({shard.provenance.fingerprint}), as {self._verdicts[case, shard].why}"
            for case, shard in reused
            if shard.provenance.fingerprint != fingerprint()
        }
        kept = Counter(reasons.values())
        return [
            *(
                f"Using {pluralize(n, 'shard')} from other numerical code {why}."
                for why, n in kept.items()
            ),
            *self._note_on_watching([pair for pair in reused if pair[0].user_inputs.has_code]),
            *self._notes_on_replaced(needed),
        ]

    def _notes_on_replaced(self, needed: Sequence[Pair]) -> Iterator[str]:
        aside, by_reason = self.to_set_aside(needed), defaultdict(list)
        for shard, verdict in self._replaced(needed).items():
            fate = "set aside and made again" if shard.path in aside else "passed over"
            by_reason[fate, verdict.why].append(verdict)
        for (fate, why), verdicts in by_reason.items():
            files = sorted({file for verdict in verdicts for file in verdict.changed_files})
            reason = f"{why} ({join_first(files)})" if files else why
            verb = "is" if len(verdicts) == 1 else "are"
            yield f"{pluralize(len(verdicts), 'stored shard')} {verb} {fate}: {reason}."

    def _note_on_watching(self, reused: list[Pair]) -> Iterator[str]:
        sources = {f.source.name for case, _ in reused for f in case.functions if f.source}
        records = (self._record(*pair) or self.provenances[pair[0]] for pair in reused)
        files = {path for record in records for path, _ in record.files}
        watched = [*sorted(map(recorded_path, sources)), *sorted(files)]
        if shards := {shard for _, shard in reused}:
            yield (
                f"Reusing {pluralize(len(shards), 'shard')} of your code, and watching "
                f"{join_first(watched)}. If it reads other files, list them in `depends_on`."
            )

    def _replaced(self, needed: Iterable[Pair]) -> dict[Shard, Verdict]:
        """Return the stored shards in whose place new ones are made."""
        return {
            old: verdict
            for case, shard in needed
            if not self.has(shard)
            for old, verdict in self._judged(case)
            if not verdict.usable and old.start < shard.stop and shard.start < old.stop
        }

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
                    shard = read_footer(file)
                except DamagedShardError:
                    self.damaged.append(path)
                except NewerShardError:
                    self._taken.add(path)
                else:
                    self._taken.add(path)
                    if shard.cell == cell or earlier_releases.may_be_of(cell, shard):
                        yield shard

    def _record(self, case: Case, shard: Shard) -> Provenance | None:
        """Return what a shard, or a record beside it, says of the code and files behind it."""
        if not earlier_releases.lacks_record(case, shard):
            return shard.provenance
        file = self._root.path / "shards" / earlier_releases.record_path(case, shard)
        return Provenance.from_record(json.loads(file.read_bytes())) if file.exists() else None

    def _with_its_columns(self, case: Case) -> list[Shard]:
        return [shard for shard in self._by_cell[case.cell] if shard.holds(case.columns)]

    def _judged(self, case: Case) -> list[tuple[Shard, Verdict]]:
        return [(shard, self._verdicts[case, shard]) for shard in self._with_its_columns(case)]

    def _judge_all(self) -> Iterator[tuple[Pair, Verdict]]:
        """A verdict for each case and shard. Those of one kind and origin are replayed together."""
        doubtful: dict[object, list[Pair]] = defaultdict(list)
        for case in self.provenances:
            for shard in self._with_its_columns(case):
                record = self._record(case, shard)
                if verdict := self._judge_by_record(case, shard, record):
                    yield (case, shard), verdict
                else:
                    origin = shard.provenance, shard.user_files, shard.cell.law_digest
                    doubtful[case.kind, origin, bool(record)].append((case, shard))
        for pairs in doubtful.values():
            has_record = bool(self._record(*pairs[0]))
            agree = self._outcome(replay.agree if has_record else replay.agree_throughout, pairs)
            for case, shard in pairs:
                yield (case, shard), self._judge_by_replay(case, shard, agree, has_record)

    def _judge_by_record(
        self, case: Case, shard: Shard, record: Provenance | None
    ) -> Verdict | None:
        """Return the verdict on a shard, unless it takes a replay. No replay overrules a change."""
        today, then = self.provenances[case], shard.provenance
        if not shard.holds(case.columns, case.user_tests):
            return Verdict(False, "your test was edited, or they took its answers for numbers")
        if record and not set(today.code) <= set(record.code):
            return Verdict(False, "your code was edited")
        if changed := self._changed_files(case, shard, record):
            why = "a file that your code reads is new or was edited"
            return Verdict(False, why, discards=not record, changed_files=changed)
        if correction := earlier_releases.correction_of(case, shard):
            return Verdict(False, correction)
        if then.fingerprint in self._vouched_for and earlier_releases.has_same_distribution(
            case, shard
        ):
            return Verdict(True, "the study asks")
        if then.fingerprint == today.fingerprint and today.trial in ("", then.trial):
            return Verdict(True)
        return None

    def _changed_files(self, case: Case, shard: Shard, record: Provenance | None) -> list[str]:
        if not case.user_inputs.has_code:
            return []
        if not record:
            return earlier_releases.files_changed_since_1_3(shard, self._trials[case].opened)
        today, depends_on = self.provenances[case], case.user_inputs.depends_on
        return record.changed_files(today, self._digest_of_file, self._outputs, depends_on)

    def _judge_by_replay(self, case: Case, shard: Shard, agree: bool, has_record: bool) -> Verdict:
        if not agree and not has_record:
            why = (
                "your code now gives other numbers. It has changed with what it reads, or it draws "
                f"from a generator that version {shard.version} did not seed for each replication"
            )
            return Verdict(False, why, discards=True)
        if not agree and shard.provenance.fingerprint == fingerprint():
            return Verdict(False, "your own code now gives other numbers")
        if not agree:
            remedy = f"set `keep_shards_from: [{shard.provenance.fingerprint}]`"
            return Verdict(
                False, f"the code now gives other numbers. To use them all the same, {remedy}"
            )
        in_threads = earlier_releases.ran_in_threads(case, shard)
        if in_threads and not self._outcome(replay.all_fits_agree, [(case, shard)]):
            return Verdict(
                False, "your law had run in two threads at once", discards=not has_record
            )
        return Verdict(True, "a check of some of their replications found the same numbers")

    def _outcome(self, check: Callable[..., bool], pairs: list[Pair]) -> bool:
        """The outcome of a replay, which is made only once for these shards and this code."""
        facts = [(self.provenances[case], case.columns, s.path, s.digest) for case, s in pairs]
        subject = digest([check.__name__, facts, pairs[0][0].cell.identity])
        if subject not in self.replays:
            self.replays[subject] = check(pairs, self._root.path / "shards")
        return self.replays[subject]
