"""What both commands do for the terminal."""

import io
import sys
from collections.abc import Callable


def accept_any_text() -> None:
    """Write a letter that a redirected stream's code page lacks as its code, and do not fail."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def on_first_compilation(say: Callable[[str], object], cores: int) -> None:
    """Explain the silent wait of a first run, and shorten it if there is a second core."""
    from numba.core import event

    from sfgof.numerics import warm_up

    class Listener(event.Listener):  # type: ignore[misc]
        """What Numba calls when it starts and ends a compilation."""

        has_begun = False

        def on_start(self, _: object) -> None:
            if not self.has_begun:
                self.has_begun = True
                say("Compiling the numerical code, which is kept for later runs.")
                if cores > 1:
                    warm_up.start()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())
