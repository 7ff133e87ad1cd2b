"""Run `sfgof test`, which tests frontier models on a user's file.

The analysis is imported only once the options are read, so that --help does not wait for pandas.
"""

import json
import sys
from argparse import Namespace
from typing import TYPE_CHECKING

from sfgof.cli.user_data_options import READING_OPTIONS, parse_options
from sfgof.core.estimators import no_density_reason
from sfgof.core.procedure import Procedure
from sfgof.core.structure import STRUCTURE
from sfgof.errors import InputError
from sfgof.extensions.combinations import DEFAULT_MAX_RATIO
from sfgof.numerics.warm_up import on_first_compilation
from sfgof.utils import terminal
from sfgof.utils.plotting import drop_missing_backend
from sfgof.utils.workers import available_cores

if TYPE_CHECKING:
    import pandas as pd

    from sfgof.analysis.assessment import Assessment


def execute(arguments: list[str]) -> int:
    """Test each model, print the results and write any files. Return the exit code."""
    options = parse_options(arguments)
    drop_missing_backend()
    from sfgof.analysis.fitting import check_procedure, observations_from
    from sfgof.analysis.goodness import assess, seed_from
    from sfgof.data.files import read_table

    procedures, seed = _procedures(options), seed_from(options.seed)
    table = read_table(options.file, **{name: getattr(options, name) for name in READING_OPTIONS})
    given = {key: getattr(options, key) for key in STRUCTURE}
    observations = observations_from(options.formula, None, table, given, options.where)
    for procedure in procedures:
        check_procedure(procedure, observations)
    on_first_compilation(_print_if_terminal, options.cores or available_cores())
    results = [
        assess(
            procedure,
            observations,
            options.resamples,
            seed,
            options.cores,
            estimator_is_named=bool(options.estimator),
            show_lambdas=bool(options.test or options.lambdas),
            others=[other.null for other in procedures],
        )
        for procedure in procedures
    ]
    _print_results(results, as_json=options.json)
    _write_files(results, table.frame, options)
    return 0


def _procedures(options: Namespace) -> list[Procedure]:
    """Return one procedure for each model that the options name."""
    from sfgof.analysis.goodness import procedure_for

    frontier, lambdas = "cost" if options.cost else "production", options.lambdas
    procedures = [
        procedure_for(model, frontier, options.estimator, DEFAULT_MAX_RATIO, options.test, lambdas)
        for model in options.model or ["exponential"]
    ]
    for procedure in procedures:
        if options.scores and (reason := no_density_reason(procedure.null)):
            raise InputError(f"--scores is not available: {reason}.")
    return procedures


def _print_if_terminal(text: str) -> None:
    """Print to stderr if that is a terminal, but not into a file or a pipe."""
    if sys.stderr.isatty():
        print(text, file=sys.stderr)


def _print_results(results: "list[Assessment]", as_json: bool) -> None:
    """Print the results, and repeat the notes on stderr where a user could miss them."""
    from sfgof.analysis.export import to_json_object
    from sfgof.analysis.goodness_text import all_notes, describe_results
    from sfgof.analysis.text import format_plain_text, wrap

    if as_json:
        objects = [to_json_object(result) for result in results]
        text = json.dumps(objects if len(objects) > 1 else objects[0], indent=2, allow_nan=False)
    else:
        text = format_plain_text(describe_results(results))
    terminal.write_line(text, sys.stdout)
    if as_json or not sys.stdout.isatty():  # otherwise the notes are on the screen already
        for note in all_notes(results):
            terminal.write_line("\n" + wrap(f"Warning: {note}"), sys.stderr)


def _write_files(results: "list[Assessment]", frame: "pd.DataFrame", options: Namespace) -> None:
    """Write the efficiency scores and the plot, if the options ask for them."""
    from sfgof.analysis.export import write_scores

    try:
        if options.scores:
            write_scores([result.fit for result in results], frame.index, options.scores)
        if options.plot:
            from sfgof.analysis.plot import plot_results  # matplotlib is slow to import

            plot_results(results).savefig(options.plot, dpi=150)
    except OSError as error:
        raise InputError(f"Cannot write {error.filename}: {error.strerror}.") from error
