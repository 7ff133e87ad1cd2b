"""What an experiment asks for and cannot have. It is left out with a reason, or else refused."""

from collections.abc import Iterator
from dataclasses import replace

from sfgof.core.structure import DETERMINANTS, STRUCTURE
from sfgof.errors import InputError
from sfgof.extensions.combinations import unsupported_structure_reason
from sfgof.pipeline.study.cases import Case
from sfgof.pipeline.study.cells import DEFAULTS, FEWEST_SPARE_ROWS
from sfgof.pipeline.study.reader import Values


def fit_to_designs(
    values: Values, also_ignored: bool, cases: list[Case]
) -> tuple[list[Case], list[str]]:
    """The cases that can run under their designs, and why the others cannot.

    A null that cannot allow for its design is left out if the experiment also has it ignore that
    design, and otherwise refused.
    """
    kept, omissions = [], []
    structures: dict[tuple[Case, int], set[str]] = {}
    for case in cases:
        cell = case.cell
        if cell.is_independent:  # there is nothing to know
            kept.append(replace(case, cell=replace(cell, design_known=DEFAULTS["design_known"])))
            continue
        with values.blame("design"):
            if (case.kind, cell.n) not in structures:
                structures[case.kind, cell.n] = _structure_of_first_sample(case)
            given = structures[case.kind, cell.n] if cell.design_known else set()
            if not (reason := _why_not(case, given)):
                kept.append(case)
            elif also_ignored:
                omissions.append(
                    f"some cells in which {cell.design} is known are left out, as {reason}"
                )
            else:
                raise InputError(
                    f"The null cannot allow for the design {cell.design}: {reason}. "
                    "With `design_known: false` it ignores the design."
                )
    return list(dict.fromkeys(kept)), omissions


def _why_not(case: Case, given: set[str]) -> str | None:
    """Why the case cannot allow for these parts of a structure, if it cannot."""
    if given and not case.cell.resamples and case.procedure.needs_resamples:
        return "a test's limit law holds only for independent and identically distributed errors"
    return unsupported_structure_reason(case.procedure, given)


def _structure_of_first_sample(case: Case) -> set[str]:
    """The parts of a structure that the case's design gives.

    Its first sample is drawn, so a design that does not suit the cell is refused before any job.
    """
    drawn, cell = case.draw(0)[0], case.cell
    slopes = sum(drawn[key].shape[1] for key in ("X", *DETERMINANTS) if key in drawn)
    if cell.n < slopes + FEWEST_SPARE_ROWS:
        raise InputError(
            f"The design {cell.design} has {slopes} regressors and determinants, so n must be at "
            f"least {slopes + FEWEST_SPARE_ROWS}."
        )
    if "cluster" in drawn and not drawn["cluster"].any():
        raise InputError(f"With n = {cell.n}, the design {cell.design} has only one firm. Raise n.")
    return drawn.keys() & STRUCTURE


def too_few_resamples(values: Values, cases: list[Case]) -> Iterator[str]:
    """A sentence for each test that is left out at a level at which it could never reject.

    That is refused if it leaves a test without any rate, or a cell without any at one level.
    """
    replications = values["replications"]
    able = {
        (kind, alpha, test): kind.cell.can_reject(test, alpha, replications)
        for kind in dict.fromkeys(case.kind for case in cases)
        for alpha in values["alpha"]
        for test in kind.procedure.tests
    }
    tests_with_rate = {test.name for (_, _, test), can in able.items() if can}
    cells_with_rate = {(kind, alpha) for (kind, alpha, _), can in able.items() if can}
    for kind, alpha, test in (key for key, can in able.items() if not can):
        key = "replications" if kind.cell.warp else "resamples"
        too_few = f"{kind.cell.resamples_compared(replications)} {key} are too few for"
        needed = kind.cell.min_resamples(test, alpha)
        with values.blame(key, "alpha"):
            if (kind, alpha) not in cells_with_rate:
                raise InputError(f"{too_few} alpha = {alpha:g}. Use at least {needed}.")
            if test.name not in tests_with_rate:
                raise InputError(
                    f"{too_few} {test.name} ever to reject at alpha = {alpha:g}, as it has two "
                    f"tails. Use at least {needed}."
                )
        yield f"{test.name} is left out where {too_few} it ever to reject at alpha = {alpha:g}"
