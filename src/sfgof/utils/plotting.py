"""Keep matplotlib importable in a process that a notebook has started."""

import os
import sys


def drop_missing_backend() -> None:
    """Unset MPLBACKEND if it names a backend that is not installed, which would stop the import.

    Jupyter sets it for every command, also for one in another environment. We use no backend.
    """
    if "matplotlib" in sys.modules or not os.environ.get("MPLBACKEND"):
        return
    backend = os.environ.pop("MPLBACKEND")
    import matplotlib
    from matplotlib.backends.registry import backend_registry

    if backend_registry.is_valid_backend(backend):  # type: ignore[no-untyped-call, unused-ignore]
        matplotlib.rcParams["backend"] = os.environ["MPLBACKEND"] = backend
