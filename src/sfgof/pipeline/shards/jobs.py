"""Simulate one shard, and record the files that any user code has read and written for it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from sfgof.core.simulation import Replications, concatenate_replications
from sfgof.core.statistics import TESTS
from sfgof.errors import InputError
from sfgof.extensions.calls import merge_warnings
from sfgof.extensions.watching import OpenedFiles, input_digest
from sfgof.pipeline.shards.provenance import Provenance, fingerprint, inputs_of, sorted_digests
from sfgof.pipeline.shards.shard import Shard, write_shard
from sfgof.pipeline.study.cases import Case, RunResult
from sfgof.pipeline.study.repeatability import notes_on_differences
from sfgof.utils.digests import file_version
from sfgof.utils.workers import ProcessPool

_PARTS = 8  # of a shard that runs a user's test or estimator
_RUN_ALONE = 50  # one replication in so many is run again, without those before it


@dataclass(frozen=True)
class Job:
    """A job is a shard and the case to simulate for it. It has all it needs to run anywhere."""

    case: Case
    shard: Shard
    provenance: Provenance  # when it was planned

    def run(self, path: Path, processes: ProcessPool | None = None) -> None:
        """Write the shard. One that other code had stored is made again under its old name."""
        if self.provenance.fingerprint != fingerprint():
            raise InputError("The numerical code changed during the run. Start it again.")
        case, indices = self._case_with_all_columns(), range(self.shard.start, self.shard.stop)
        shard = Shard.of(case, indices.start, indices.stop, self.provenance)
        if case.user_inputs.has_code:
            shard, result = _simulate_user_code(case, shard, processes.map if processes else map)
        else:
            result = case.simulate(indices)
        write_shard(path, replace(shard, path=self.shard.path), result)

    def _case_with_all_columns(self) -> Case:
        """Return the case, with any further tests that the shard holds for other studies."""
        if self.shard.columns == self.case.columns:
            return self.case
        known = {*TESTS, *dict(self.case.user_test_digests)}
        columns = [c for c in self.shard.columns if c.test.partition("(")[0] in known]
        tests = tuple(dict.fromkeys(column.test for column in columns))
        lambdas = tuple(sorted({column.lam for column in columns if column.lam}))
        return replace(self.case, tests=tests, lambdas=lambdas or self.case.lambdas)


def _simulate_user_code(
    case: Case, shard: Shard, each: Callable[..., Iterable[RunResult]]
) -> tuple[Shard, Replications]:
    """Simulate a case that has user code. Return the shard with its provenance, and its rows.

    Only processes can run such code in parallel. The shard is split in the same way on any number
    of cores, in case the code remembers its calls. A distribution or a design is quick, and is
    not split.
    """
    indices = range(shard.start, shard.stop)
    count = min(_PARTS, len(indices)) if case.user_inputs.has_slow_code else 1
    cuts = pairwise(len(indices) * part // count for part in range(count + 1))
    run = replace(case).run  # without its cached functions, which cannot be sent
    last_few = indices[-1 - len(indices) // _RUN_ALONE :]
    *parts, alone = each(run, [*(indices[a:b] for a, b in cuts), last_few])
    result = concatenate_replications(part.replications for part in parts)

    files, outputs, changed = _watched_files(
        case, shard.provenance, [part.opened for part in parts]
    )
    versions = {path: file_version(Path(path)) for path in changed}
    if changed:  # by the user or by the code, which a further run tells apart
        list(each(run, [last_few]))
    for path in sorted(changed):
        if file_version(Path(path)) == versions[path]:
            raise InputError(
                f"{path}, which your code reads, changed during the run. Start it again."
            )
        if path not in case.user_inputs.depends_on:
            outputs.add(path)  # it has changed again, so the code writes it, through some library

    inputs = sorted_digests({path: files[path] for path in files.keys() - outputs})
    return replace(
        shard,
        provenance=shard.provenance._replace(files=inputs, outputs=tuple(sorted(outputs))),
        warnings=tuple(merge_warnings(warning for part in parts for warning in part.warnings)),
        diagnostics=tuple(notes_on_differences(case, result, alone.replications).items()),
    ), result


def _watched_files(
    case: Case, planned: Provenance, parts: list[OpenedFiles]
) -> tuple[dict[str, str], set[str], set[str]]:
    """Return a shard's inputs with their digests, its outputs, and the inputs that have changed."""
    written = {path for part in parts for path in part.outputs} - set(case.user_inputs.depends_on)
    seen = {entry for part in parts for entry in part.inputs.items()}
    files = inputs_of(case, OpenedFiles(dict(seen), outputs=written)) | dict(planned.files)
    now = {path: input_digest(path) for path in files.keys() - written}
    changed = {path for path, then in seen | files.items() if now.get(path, then) != then}
    return files, {path for path in written if Path(path).is_file()}, changed
