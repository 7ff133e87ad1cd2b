"""Handle the terminal for both commands: its encoding, a closed pipe, and Ctrl-C."""

import ctypes
import errno
import io
import os
import signal
import sys
from typing import NoReturn, TextIO


def escape_unencodable_text() -> None:
    """Print a character that a redirected stream's encoding lacks as an escape, and do not fail."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def write_line(text: str, stream: TextIO) -> None:
    """Write a line. Once a reader such as `head` has closed the pipe, lines go nowhere."""
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows' word for it
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def exit_on_ctrl_c() -> None:
    """Let Ctrl-C end the process at once. Nothing needs cleaning up, as all writes are atomic."""
    signal.signal(signal.SIGINT, _interrupt)
    if sys.platform == "win32":  # there Python hears no signal while it waits for a thread
        ctypes.windll.kernel32.SetConsoleCtrlHandler(_CONSOLE_HANDLER, True)


def _interrupt(*_: object) -> NoReturn:
    try:
        os.write(2, b"\nInterrupted. Run the same command again to finish.\n")
    finally:
        os._exit(130)


_CONSOLE_HANDLER = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(_interrupt)
