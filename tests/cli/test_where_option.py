"""`sfgof test --where` gives the results of a file that holds only the selected rows."""

import numpy as np
import pandas as pd
from numpy.testing import assert_array_equal

from sfgof.cli import main


def test_with_where_the_scores_keep_the_files_rows(tmp_path, capsys):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"y": rng.normal(size=200) - rng.exponential(3, 200), "g": [1, 2] * 100})
    for name, part, where in ("all", frame, ["--where=g == 2"]), ("some", frame[1::2], []):
        part.to_csv(data := tmp_path / f"{name}.csv", index=False)
        options = "--resamples=19", "--seed=1", f"--scores={tmp_path}/{name}-scores.csv"
        assert main(["test", str(data), "y ~ 1", *where, *options]) == 0
    every, some = (pd.read_csv(tmp_path / f"{n}-scores.csv") for n in ("all", "some"))
    assert list(every) == ["row", "normal/exponential", "inefficiency normal/exponential"]
    assert every.dropna()["row"].tolist() == list(range(3, 202, 2))
    assert_array_equal(every.dropna().iloc[:, 1:], some.iloc[:, 1:])
    first, second = capsys.readouterr().out.split("Production")[1:]
    assert first == second
