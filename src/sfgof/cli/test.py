"""`sfgof test`: test frontier models on a user's file."""

import argparse
import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from sfgof import terminal
from sfgof.choices.models import spellings
from sfgof.choices.procedure import USUAL_MAX_RATIO
from sfgof.choices.tests import listed_tests
from sfgof.core.estimators import ESTIMATORS, no_density
from sfgof.core.laws import Inefficiency, Noise
from sfgof.core.statistics.definition import LAMBDAS
from sfgof.core.structure import STRUCTURE
from sfgof.errors import InputError
from sfgof.workers import cores

if TYPE_CHECKING:
    import pandas as pd

    from sfgof import Fit, GoodnessOfFit

_PLOT_FORMATS = (".pdf", ".png", ".svg")
_READING = ("encoding", "delimiter", "decimal", "sheet", "header_row", "no_header", "last_row")


def run(arguments: list[str]) -> int:
    options = _parser().parse_args(arguments)
    _check_output("plot", options.plot, _PLOT_FORMATS, options.file)
    _check_output("scores", options.scores, (".csv",), options.file)

    # These are slow to import, which --help should not wait for.
    from sfgof.analysis import goodness, text
    from sfgof.analysis.fitting import check_procedure, observations_from
    from sfgof.analysis.scores import write_scores
    from sfgof.analysis.test_result import all_notes, describe_results, plot_results
    from sfgof.data.files import read_table

    procedures = [
        goodness.procedure_for(
            model,
            "cost" if options.cost else "production",
            options.estimator,
            USUAL_MAX_RATIO,
            options.test,
            options.lambdas or LAMBDAS,
        )
        for model in options.model or ["exponential"]
    ]
    for procedure in procedures if options.scores else ():
        if reason := no_density(procedure.null):
            raise InputError(f"--scores is not available: {reason}.")
    seed = goodness.seed_from(options.seed)
    frame = read_table(options.file, **{name: getattr(options, name) for name in _READING})
    given = {key: getattr(options, key) for key in STRUCTURE}
    sample = observations_from(options.formula, None, frame, given, options.where)
    for procedure in procedures:
        check_procedure(procedure, sample)
    terminal.on_first_compilation(_say_to_a_person, options.cores or cores())
    results = [
        goodness.assess(
            procedure,
            sample,
            options.resamples,
            seed,
            options.cores,
            named=bool(options.estimator),
            with_lambdas=bool(options.test or options.lambdas),
            others=[other.null for other in procedures],
        )
        for procedure in procedures
    ]

    if options.json:
        records = [_record(result) for result in results]
        print(json.dumps(records if len(records) > 1 else records[0], indent=2, allow_nan=False))
    else:
        print(text.as_text(describe_results(results)))
    sys.stdout.flush()
    if options.json or not sys.stdout.isatty():  # or the notes are on the screen already
        for note in all_notes(results):
            print("\n" + text.wrap(f"Warning: {note}"), file=sys.stderr)
    try:
        if options.scores:
            write_scores([result.fit for result in results], frame.index, options.scores)
        if options.plot:
            plot_results(results).savefig(options.plot, dpi=150)
    except OSError as error:
        raise InputError(f"Cannot write {error.filename}: {error.strerror}.") from error
    return 0


def _say_to_a_person(text: str) -> None:
    if sys.stderr.isatty():
        print(text, file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See sfgof test --help.")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sfgof test",
        usage="sfgof test FILE FORMULA [options]",
        description="Fit a stochastic frontier and test the law assumed for its errors.",
        epilog='Example: sfgof test farms.csv "log(output) ~ log(land) + log(labour)"',
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("file", metavar="FILE", type=Path, help="delimited text, Excel, Stata or Parquet")
    add("formula", metavar="FORMULA", help="the frontier, as in R, in quotes")
    add(
        "--model",
        action="append",
        help=f"inefficiency (default exponential): {', '.join(spellings(Inefficiency, True))}. "
        f"The noise may stand before it with a slash: {', '.join(spellings(Noise, True))}. "
        "Repeat to compare",
    )
    add("--where", metavar="CONDITION", help='use only these rows, as in "year >= 2005"')
    add("--cost", action="store_true", help="a cost frontier: inefficiency raises the response")
    add(
        "--estimator",
        metavar="NAME",
        help=f"{', '.join(ESTIMATORS)}; default ml, but penalised for tests with regressors",
    )
    add("--test", action="append", help=f"{', '.join(listed_tests())}; repeat for more")
    add(
        "--lambda", action="append", type=float, dest="lambdas", metavar="L", help="may be repeated"
    )
    add("--resamples", type=int, default=999, metavar="B", help="bootstrap samples (default 999)")
    add("--seed", type=int, metavar="S", help="default: a new one, which is printed")
    add("--cores", type=int, metavar="N", help="default: all; the result is the same")
    add("--json", action="store_true", help="print JSON: an object, or a list for several models")
    add("--scores", type=Path, metavar="FILE.csv", help="write each row's efficiency and E[u]")
    add("--plot", type=Path, metavar="FILE", help=f"draw the fit to {', '.join(_PLOT_FORMATS)}")

    add = parser.add_argument_group("errors that are not independent and alike").add_argument
    add("--scale-on", metavar="TERMS", help='log(scale of u) is linear in these, as in "z1 + z2"')
    add("--noise-on", metavar="TERMS", help="log(sigma_v) is linear in these")
    add("--mean-on", metavar="TERMS", help="with --model truncnormal, its mean is linear in these")
    add("--cluster", metavar="COLUMN", help="a panel's firms, whose rows may depend on each other")

    add = parser.add_argument_group(
        "reading the file (needed only where it is ambiguous)"
    ).add_argument
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--delimiter", metavar="CHAR", help="a character, tab or space")
    add("--decimal", metavar="MARK", help="a point or a comma")
    add("--sheet", metavar="NAME", help="the name or number of an Excel sheet")
    add("--header-row", type=int, metavar="N", help="the row with the column names")
    add("--no-header", action="store_true", help="no column names: call them V1, V2, ...")
    add("--last-row", type=int, metavar="N", help="the last row of data")
    return parser


def _record(result: "GoodnessOfFit") -> dict[str, Any]:
    fit = result.fit
    return {
        "model": fit.model,
        "frontier": fit.frontier,
        "estimator": fit.estimator,
        "n": fit.n,
        **_estimates(fit),
        "boundary": fit.boundary,
        "shape_on_bound": fit.shape_on_bound,
        "interior_peak": fit.interior_peak and _estimates(fit.interior_peak),
        "standard_errors": list(map(_or_null, fit.standard_errors)),
        "no_inefficiency": {k: _or_null(v) for k, v in fit.no_inefficiency._asdict().items()}
        | {"reliable": fit.no_inefficiency.pvalue >= 0},
        "mean_efficiency": _or_null(fit.efficiency.mean()),
        "tested_fit": {
            "estimator": result.tested_fit.estimator,
            **_estimates(result.tested_fit),
            "boundary": result.tested_fit.boundary,
        },
        "resamples": result.n_resamples,
        "seed": result.seed,
        "pvalue": result.pvalue,
        "tests": _records(result.table),
        "lr_pvalues": {other: ratio.pvalue for other, ratio in result._lr.items()},
        "notes": result.notes,
        "determinants": _records(fit.determinants),
        "n_clusters": fit.n_clusters,
        "correlation": fit.correlation,
    }


def _estimates(fit: "Fit") -> dict[str, Any]:
    return {
        "coefficients": dict(zip(fit.names, fit.coefficients.tolist(), strict=True)),
        "sigma_v": fit.sigma_v,
        "scale": fit.scale,
        "shape": fit.shape,
        "loglik": fit.loglik,
    }


def _records(table: "pd.DataFrame") -> list[Any]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _or_null(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _check_output(what: str, path: Path | None, suffixes: tuple[str, ...], data: Path) -> None:
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise InputError(f"The name of the {what} must end in {', '.join(suffixes)}: {path}")
    if not path.parent.is_dir():
        raise InputError(f"The folder for the {what} does not exist: {path.parent}")
    if path.exists() and data.exists() and path.samefile(data):
        raise InputError(f"The {what} would overwrite your data, {data}. Choose another name.")
