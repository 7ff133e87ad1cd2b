"""Decide which stored shards a study may reuse, and say why it ignores the others."""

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
    read_footer,
    relative_shard_path,
)
from sfgof.pipeline.study.cases import Case
from sfgof.pipeline.study.cells import Cell
from sfgof.pipeline.study.experiments import Study
from sfgof.utils.atomic import UNFINISHED
from sfgof.utils.digests import digest
from sfgof.utils.formatting import join_first, pluralize

CaseShard: TypeAlias = tuple[Case, Shard]


class ReuseDecision(NamedTuple):
    """A reuse decision says whether a case may use a stored shard, and why."""

    usable: bool
    reason: str = ""
    set_aside: bool = False  # it is wrong or stale, and has no record by which an undo could tell
    changed_files: Sequence[str] = ()


class StoredShards:
    """This class finds the stored shards of a study's cells, and decides which may be reused.

    It changes no file.
    """

    def __init__(self, study: Study, root: Root, earlier_replays: Mapping[str, bool]) -> None:
        cases = [case for experiment in study.experiments for case in experiment.cases]
        self.damaged: list[str] = []  # their paths
        self.unfinished: list[str] = []  # the paths of files that a killed job has left
        self.replays = dict(earlier_replays)  # their outcomes, which the next run can take over
        self._root, self._trusted_fingerprints = root, study.keep_shards_from
        self._existing: set[str] = set()
        self._by_cell = {cell: list(self._find(cell)) for cell in {case.cell for case in cases}}
        found = [shard for shards in self._by_cell.values() for shard in shards]
        self.digests = {shard.path: shard.digest for shard in found}
        self._outputs = {path for shard in found for path in shard.provenance.outputs}
        self._trials = trials_of(cases)
        self._digest_of_file = cache(input_digest)
        self.provenances = dict.fromkeys(cases, Provenance(fingerprint())) | {
            case: provenance_of(case, trial, self._outputs) for case, trial in self._trials.items()
        }
        self._decisions = dict(self._decide_all())

    def usable(self, case: Case) -> list[Shard]:
        """Return the stored shards that a case may use."""
        return [shard for shard, decision in self._decisions_for(case) if decision.usable]

    def new_shard(self, case: Case, start: int, stop: int) -> Shard:
        """Return the shard that the current code would make, under a name that no file has."""
        shard = Shard.of(case, start, stop, self.provenances[case])
        while shard.path in self._existing:
            stem = shard.path.rpartition("_")[0]
            shard = replace(shard, path=f"{stem}_{digest(shard.path)}.parquet")
        return shard

    def has(self, shard: Shard) -> bool:
        """Return whether an intact file has the name of this shard."""
        return shard.path in self._existing

    def to_set_aside(self, needed: Sequence[CaseShard]) -> set[str]:
        """Return the paths of an earlier release's shards that new ones are to replace."""
        found = {
            shard.path for shard, decision in self._replaced(needed).items() if decision.set_aside
        }
        return found - {shard.path for _, shard in needed}

    def new_records(self, needed: Iterable[CaseShard]) -> dict[str, str]:
        """Return a provenance record, by path, for each reused shard that has none of its own."""
        return {
            earlier_releases.record_path(case, shard): json.dumps(self.provenances[case]._asdict())
            for case, shard in needed
            if self.has(shard) and not self._record(case, shard)
        }

    def notes(self, needed: Sequence[CaseShard]) -> list[str]:
        """Return messages on the stored shards that come from other code, or that are ignored."""
        reused = [(case, shard) for case, shard in needed if self.has(shard)]
        reasons = {
            shard: f"({shard.provenance.fingerprint}), as {self._decisions[case, shard].reason}"
            for case, shard in reused
            if shard.provenance.fingerprint != fingerprint()
        }
        kept = Counter(reasons.values())
        return [
            *(
                f"Using {pluralize(n, 'shard')} from other numerical code {reason}."
                for reason, n in kept.items()
            ),
            *self._note_on_watching([pair for pair in reused if pair[0].user_inputs.has_code]),
            *self._notes_on_replaced(needed),
        ]

    def _notes_on_replaced(self, needed: Sequence[CaseShard]) -> Iterator[str]:
        aside, by_reason = self.to_set_aside(needed), defaultdict(list)
        for shard, decision in self._replaced(needed).items():
            fate = "set aside and made again" if shard.path in aside else "ignored"
            by_reason[fate, decision.reason].append(decision)
        for (fate, reason), decisions in by_reason.items():
            files = sorted({file for decision in decisions for file in decision.changed_files})
            names = f" ({join_first(files)})" if files else ""
            verb = "is" if len(decisions) == 1 else "are"
            yield f"{pluralize(len(decisions), 'stored shard')} {verb} {fate}: {reason}{names}."

    def _note_on_watching(self, reused: list[CaseShard]) -> Iterator[str]:
        sources = {f.source.name for case, _ in reused for f in case.user_functions if f.source}
        records = (self._record(*pair) or self.provenances[pair[0]] for pair in reused)
        files = {path for record in records for path, _ in record.files}
        watched = [*sorted(map(recorded_path, sources)), *sorted(files)]
        if shards := {shard for _, shard in reused}:
            yield (
                f"Reusing {pluralize(len(shards), 'shard')} of your code, and watching "
                f"{join_first(watched)}. If it reads other files, list them in `depends_on`."
            )

    def _replaced(self, needed: Iterable[CaseShard]) -> dict[Shard, ReuseDecision]:
        """Return the stored shards in whose place new ones are made."""
        return {
            old: decision
            for case, shard in needed
            if not self.has(shard)
            for old, decision in self._decisions_for(case)
            if not decision.usable and old.start < shard.stop and shard.start < old.stop
        }

    def _find(self, cell: Cell) -> Iterator[Shard]:
        """Yield the shards of a cell, and record any damaged or unfinished files beside them."""
        folders = {cell.folder, *earlier_releases.legacy_folders(cell, self._root.path / "shards")}
        for folder in sorted(folders):
            for file in sorted(self._root.fetch(f"shards/{folder}").glob("*")):
                path = relative_shard_path(file)
                if file.match(UNFINISHED):
                    self.unfinished.append(path)
                if not file.match("[!.]*.parquet"):
                    continue
                try:
                    shard = read_footer(file)
                except DamagedShardError:
                    self.damaged.append(path)
                except NewerShardError:
                    self._existing.add(path)
                else:
                    self._existing.add(path)
                    if shard.cell == cell or earlier_releases.may_belong_to(cell, shard):
                        yield shard

    def _record(self, case: Case, shard: Shard) -> Provenance | None:
        """Return what a shard, or a record beside it, says of the code and files behind it."""
        if not earlier_releases.lacks_record(case, shard):
            return shard.provenance
        file = self._root.path / "shards" / earlier_releases.record_path(case, shard)
        return Provenance.from_record(json.loads(file.read_bytes())) if file.exists() else None

    def _shards_with_columns(self, case: Case) -> list[Shard]:
        return [shard for shard in self._by_cell[case.cell] if shard.holds(case.columns)]

    def _decisions_for(self, case: Case) -> list[tuple[Shard, ReuseDecision]]:
        return [(shard, self._decisions[case, shard]) for shard in self._shards_with_columns(case)]

    def _decide_all(self) -> Iterator[tuple[CaseShard, ReuseDecision]]:
        """Yield a decision for each case and shard. Those of one origin share a replay."""
        to_replay: dict[object, list[CaseShard]] = defaultdict(list)
        for case in self.provenances:
            for shard in self._shards_with_columns(case):
                record = self._record(case, shard)
                if decision := self._decide_by_record(case, shard, record):
                    yield (case, shard), decision
                else:
                    origin = shard.provenance, shard.user_files, shard.cell.law_digest
                    to_replay[case.kind, origin, bool(record)].append((case, shard))
        for pairs in to_replay.values():
            has_record = bool(self._record(*pairs[0]))
            agree = self._cached_replay(
                replay.replay if has_record else replay.replay_at_length, pairs
            )
            for case, shard in pairs:
                yield (case, shard), self._decide_by_replay(case, shard, agree, has_record)

    def _decide_by_record(
        self, case: Case, shard: Shard, record: Provenance | None
    ) -> ReuseDecision | None:
        """Decide from a shard's provenance alone, or return None if that takes a replay.

        A recorded change is final: no replay overrules it.
        """
        current, then = self.provenances[case], shard.provenance
        if not shard.holds(case.columns, case.user_test_digests):
            return ReuseDecision(
                False,
                "your test was edited, or its p-values or decisions were stored as statistics "
                "by version 1.2.0 or earlier",
            )
        if record and not set(current.code) <= set(record.code):
            return ReuseDecision(False, "your code was edited")
        if changed := self._changed_files(case, shard, record):
            reason = "a file that your code reads is new or was edited"
            return ReuseDecision(False, reason, set_aside=not record, changed_files=changed)
        if correction := earlier_releases.correction_of(case, shard):
            return ReuseDecision(False, correction)
        if (
            then.fingerprint in self._trusted_fingerprints
            and earlier_releases.has_same_distribution(case, shard)
        ):
            return ReuseDecision(True, "the study asks")
        if then.fingerprint == current.fingerprint and current.trial in ("", then.trial):
            return ReuseDecision(True)
        return None

    def _changed_files(self, case: Case, shard: Shard, record: Provenance | None) -> list[str]:
        if not case.user_inputs.has_code:
            return []
        if not record:
            return earlier_releases.files_changed_since_1_3(shard, self._trials[case].opened)
        current, depends_on = self.provenances[case], case.user_inputs.depends_on
        return record.changed_files(current, self._digest_of_file, self._outputs, depends_on)

    def _decide_by_replay(
        self, case: Case, shard: Shard, agree: bool, has_record: bool
    ) -> ReuseDecision:
        if not agree and not has_record:
            reason = (
                "your code now gives other numbers. It has changed with what it reads, or it draws "
                f"from a generator that version {shard.version} did not seed for each replication"
            )
            return ReuseDecision(False, reason, set_aside=True)
        if not agree and shard.provenance.fingerprint == fingerprint():
            return ReuseDecision(False, "your own code now gives other numbers")
        if not agree:
            remedy = f"set `keep_shards_from: [{shard.provenance.fingerprint}]`"
            return ReuseDecision(
                False, f"the code now gives other numbers. To use them all the same, {remedy}"
            )
        in_threads = earlier_releases.ran_in_threads(case, shard)
        if in_threads and not self._cached_replay(replay.replay_all_fits, [(case, shard)]):
            return ReuseDecision(
                False, "your distribution had run in two threads at once", set_aside=not has_record
            )
        return ReuseDecision(True, "a check of some of their replications found the same numbers")

    def _cached_replay(self, check: Callable[..., bool], pairs: list[CaseShard]) -> bool:
        """Return the outcome of a replay, which runs only once for these shards and this code."""
        facts = [(self.provenances[case], case.columns, s.path, s.digest) for case, s in pairs]
        subject = digest([check.__name__, facts, pairs[0][0].cell.identity])
        if subject not in self.replays:
            self.replays[subject] = check(pairs, self._root.path / "shards")
        return self.replays[subject]
