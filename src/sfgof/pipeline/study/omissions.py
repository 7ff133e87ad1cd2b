"""Omit, with a reason, the cells and tests that an experiment cannot run, or else reject it.

The reasons are printed under the experiment's table.
"""

from collections.abc import Iterator
from dataclasses import replace

from sfgof.core.structure import DETERMINANTS, STRUCTURE
from sfgof.errors import InputError
from sfgof.extensions.combinations import unsupported_structure_reason
from sfgof.pipeline.study.cases import Case
from sfgof.pipeline.study.cells import DEFAULTS, MIN_SPARE_ROWS
from sfgof.pipeline.study.reader import SettingValues


def filter_by_design(
    values: SettingValues, also_ignored: bool, cases: list[Case]
) -> tuple[list[Case], list[str], list[str]]:
    """Return the cases that can run under their designs, and the reasons for omitting the others.

    Also return the designs that are known, but give the fit and the bootstrap nothing to use.
    A null that cannot allow for its design is omitted if the experiment also runs it with the
    design ignored (`also_ignored`), and is otherwise an error.
    """
    kept, omissions = [], []
    structures: dict[tuple[Case, int], set[str]] = {}
    is_used: dict[str, bool] = {}  # by known design
    for case in cases:
        cell = case.cell
        if cell.is_independent:  # there is nothing to know
            kept.append(replace(case, cell=replace(cell, design_known=DEFAULTS["design_known"])))
            continue
        with values.locate_errors("design"):
            if (case.kind, cell.n) not in structures:
                structures[case.kind, cell.n] = _structure_of_first_sample(case)
            given = structures[case.kind, cell.n] if cell.design_known else set()
            if not (reason := _unsupported_design_reason(case, given)):
                kept.append(case)
                if cell.design_known:
                    usable = STRUCTURE if case.procedure.needs_resamples else DETERMINANTS
                    is_used[cell.design] = is_used.get(cell.design) or not given.isdisjoint(usable)
            elif also_ignored:
                omissions.append(
                    f"some cells in which {cell.design} is known are left out, as {reason}"
                )
            else:
                raise InputError(
                    f"The null cannot allow for the design {cell.design}: {reason}. "
                    "With `design_known: false` it ignores the design."
                )
    return list(dict.fromkeys(kept)), omissions, [name for name in is_used if not is_used[name]]


def _unsupported_design_reason(case: Case, given: set[str]) -> str | None:
    """Return why the case cannot allow for the given determinants and clusters, or None."""
    if given and not case.cell.resamples and case.procedure.needs_resamples:
        return "a test's limit law holds only for independent and identically distributed errors"
    return unsupported_structure_reason(case.procedure, given)


def _structure_of_first_sample(case: Case) -> set[str]:
    """Return the keys of the determinants and clusters that the case's design produces.

    This draws the first sample, so a design that does not suit the cell is rejected before any job.
    """
    drawn, cell = case.draw(0)[0], case.cell
    slopes = sum(drawn[key].shape[1] for key in ("X", *DETERMINANTS) if key in drawn)
    if cell.n < slopes + MIN_SPARE_ROWS:
        raise InputError(
            f"The design {cell.design} has {slopes} regressors and determinants, so n must be at "
            f"least {slopes + MIN_SPARE_ROWS}."
        )
    if "cluster" in drawn and not drawn["cluster"].any():
        raise InputError(f"With n = {cell.n}, the design {cell.design} has only one firm. Raise n.")
    return drawn.keys() & STRUCTURE


def resample_omissions(values: SettingValues, cases: list[Case]) -> Iterator[str]:
    """Yield an omission for each test and level at which there are too few resamples to reject.

    Raise InputError if that leaves a test without any rate, or a cell without any at one level.
    """
    replications = values["replications"]
    can_reject = {
        (kind, alpha, test): kind.cell.can_reject(test, alpha, replications)
        for kind in dict.fromkeys(case.kind for case in cases)
        for alpha in values["alpha"]
        for test in kind.procedure.tests
    }
    tests_with_rate = {test.name for (_, _, test), possible in can_reject.items() if possible}
    cells_with_rate = {
        (kind, alpha) for (kind, alpha, _), possible in can_reject.items() if possible
    }
    for kind, alpha, test in (key for key, possible in can_reject.items() if not possible):
        key = "replications" if kind.cell.warp else "resamples"
        too_few = f"{kind.cell.resamples_compared(replications)} {key} are too few for"
        needed = kind.cell.min_resamples(test, alpha)
        with values.locate_errors(key, "alpha"):
            if (kind, alpha) not in cells_with_rate:
                raise InputError(f"{too_few} alpha = {alpha:g}. Use at least {needed}.")
            if test.name not in tests_with_rate:
                raise InputError(
                    f"{too_few} {test.name} ever to reject at alpha = {alpha:g}, as it has two "
                    f"tails. Use at least {needed}."
                )
        yield f"{test.name} is left out where {too_few} it ever to reject at alpha = {alpha:g}"
