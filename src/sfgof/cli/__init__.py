"""Dispatch the `sfgof` command. Nothing slow is imported before the subcommand is known."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from sfgof import __version__
from sfgof.errors import FitError, InputError
from sfgof.utils import terminal

COMMANDS = {
    "run": "run a simulation study (the paper's, if no file is given)",
    "test": "test a frontier model on your own data",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command that the arguments name, and return its exit code."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    terminal.escape_unencodable_text()
    parser = argparse.ArgumentParser(
        prog="sfgof",
        description="Goodness-of-fit tests for stochastic frontier models.",
        epilog="Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"sfgof {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, title="commands")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    command = parser.parse_args(arguments[:1] or ["--help"]).command
    module = {"run": "run", "test": "user_data"}[command]
    try:
        return int(import_module(f"sfgof.cli.{module}").execute(arguments[1:]))
    except (InputError, FitError) as error:
        terminal.write_line(f"sfgof: {error}", sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
