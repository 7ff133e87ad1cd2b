import sys

import pytest

from sfgof.runner import console


class ClosedPipe:
    """What a process writes to once `head` has seen enough."""

    tried = False

    def write(self, _):
        self.tried = True
        raise BrokenPipeError

    def flush(self):
        pass


@pytest.mark.parametrize(("write", "stream"), [(console.say, "stderr"), (console.show, "stdout")])
def test_a_closed_pipe_does_not_stop_a_run(monkeypatch, write, stream):
    pipe = ClosedPipe()
    monkeypatch.setattr(sys, stream, pipe)
    write("A message.")
    assert pipe.tried
