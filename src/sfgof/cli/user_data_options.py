"""Define and parse the options of `sfgof test`."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from sfgof.core.distributions import Inefficiency, Noise
from sfgof.core.estimators import ESTIMATORS
from sfgof.errors import InputError
from sfgof.extensions.models import spellings
from sfgof.extensions.statistics import listed_tests

READING_OPTIONS = (
    "encoding",
    "delimiter",
    "decimal",
    "sheet",
    "header_row",
    "no_header",
    "last_row",
)
_PLOT_FORMATS = (".pdf", ".png", ".svg")


def parse_options(arguments: list[str]) -> argparse.Namespace:
    """Parse the arguments, and check the names of the output files before any work is done."""
    parser = _Parser(
        prog="sfgof test",
        usage="sfgof test FILE FORMULA [options]",
        description="Fit a stochastic frontier, and test the distribution that it assumes for its "
        "errors.",
        epilog='Example: sfgof test farms.csv "log(output) ~ log(land) + log(labour)"',
        allow_abbrev=False,
    )
    for add_group in _add_model, _add_structure, _add_tests, _add_output, _add_reading:
        add_group(parser)
    options = parser.parse_args(arguments)
    _check_output("plot", options.plot, _PLOT_FORMATS, options.file)
    _check_output("scores", options.scores, (".csv",), options.file)
    return options


class _Parser(argparse.ArgumentParser):
    """This parser raises InputError where argparse would print its usage and exit."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See sfgof test --help.")


class _AddTerms(argparse.Action):
    """This action joins the terms of a repeated option with plus signs."""

    def __call__(self, _: Any, options: argparse.Namespace, terms: Any, __: Any = None) -> None:
        earlier = getattr(options, self.dest)
        setattr(options, self.dest, f"{earlier} + {terms}" if earlier else terms)


def _add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file", metavar="FILE", type=Path, help="your data: delimited text, Excel, Stata or Parquet"
    )
    add("formula", metavar="FORMULA", help="the frontier, written as in R, in quotes")
    add = parser.add_argument_group("the model").add_argument
    add(
        "--model",
        action="append",
        help=f"the distribution of the inefficiency: {', '.join(spellings(Inefficiency))}. "
        "The default is exponential. The distribution of the noise may stand before it, with a "
        f"slash: {', '.join(spellings(Noise))}. Repeat the option to compare models",
    )
    add("--where", metavar="CONDITION", help='use only these rows, as in "year >= 2005"')
    add("--cost", action="store_true", help="a cost frontier: inefficiency raises the response")
    add(
        "--estimator",
        metavar="NAME",
        help=f"one of {', '.join(ESTIMATORS)}. By default the estimates are those of ml, and with "
        "regressors or determinants the tests use penalised",
    )


def _add_structure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("determinants and panels").add_argument
    add(
        "--scale-on",
        action=_AddTerms,
        metavar="TERMS",
        help='log(scale of u) is linear in these, as in "z1 + z2"',
    )
    add("--noise-on", action=_AddTerms, metavar="TERMS", help="log(sigma_v) is linear in these")
    add(
        "--mean-on",
        action=_AddTerms,
        metavar="TERMS",
        help="with --model truncnormal, its mean is linear in these",
    )
    add("--cluster", metavar="COLUMN", help="a panel's firms, whose rows may depend on each other")


def _add_tests(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the tests").add_argument
    add("--test", action="append", help=f"one of {', '.join(listed_tests())}; repeat it for more")
    add(
        "--lambda",
        action="append",
        type=float,
        dest="lambdas",
        metavar="L",
        help="the weight parameter of cf and cf_general; repeat it for more",
    )
    add("--resamples", type=int, default=999, metavar="B", help="bootstrap samples (default 999)")
    add("--seed", type=int, metavar="S", help="by default a new seed is drawn, and printed")
    add("--cores", type=int, metavar="N", help="by default all are used; the result is the same")


def _add_output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the output").add_argument
    add("--json", action="store_true", help="print JSON: an object, or a list for several models")
    add("--scores", type=Path, metavar="FILE.csv", help="write each row's efficiency and E[u]")
    add("--plot", type=Path, metavar="FILE", help=f"draw the fit to {', '.join(_PLOT_FORMATS)}")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    title = "reading the file (needed only where it is ambiguous)"
    add = parser.add_argument_group(title).add_argument
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--delimiter", metavar="CHAR", help="a character, tab or space")
    add("--decimal", metavar="MARK", help="a point or a comma")
    add("--sheet", metavar="NAME", help="the name or number of an Excel sheet")
    add("--header-row", type=int, metavar="N", help="the row with the column names")
    add("--no-header", action="store_true", help="no column names: call them V1, V2, ...")
    add("--last-row", type=int, metavar="N", help="the last row of data")


def _check_output(what: str, path: Path | None, suffixes: tuple[str, ...], data: Path) -> None:
    """Raise InputError if an output has a wrong suffix, has no folder, or is the data file."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise InputError(f"The name of the {what} must end in {', '.join(suffixes)}: {path}")
    if not path.parent.is_dir():
        raise InputError(f"The folder for the {what} does not exist: {path.parent}")
    if path.exists() and data.exists() and path.samefile(data):
        raise InputError(f"The {what} would overwrite your data, {data}. Choose another name.")
