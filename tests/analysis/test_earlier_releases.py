"""Results that a user has pickled with an earlier release still open, and still work."""

import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

RELEASE = Path(__file__).with_name("release_1_3")
EXPECTED = json.loads((RELEASE / "results.json").read_text())


@pytest.fixture(scope="module")
def results():
    return pickle.loads((RELEASE / "results.pickle").read_bytes())


@pytest.mark.parametrize("name", EXPECTED)
def test_a_result_of_version_1_3_has_its_numbers_and_its_text(results, name):
    numbers = runpy.run_path(str(RELEASE / "make.py"))["numbers"]
    again = pickle.loads(pickle.dumps(results[name]))
    np.testing.assert_allclose(numbers(again), EXPECTED[name], rtol=1e-6)
    assert getattr(again, "fit", again).model in repr(again)


def test_a_test_of_version_1_3_can_be_taken_further(results):
    result = results["tested"]
    assert result.fit.interior_peak is None and results["no noise"].interior_peak.boundary is None
    assert 0 < result.power("halfnormal") < 100
    assert len(result.plot().axes) == 2
