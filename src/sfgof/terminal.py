"""What both commands do for the terminal."""

import io
import sys
from collections.abc import Callable


def accept_any_text() -> None:
    """Write a letter that a redirected stream's code page lacks as its code, and do not fail."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def announce_compilation(say: Callable[[str], object]) -> None:
    """Explain the silent wait of a first run."""
    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        given = False

        def on_start(self, _: object) -> None:
            if not self.given:
                self.given = True
                say("Compiling the numerical code; this happens once.")

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Notice())
