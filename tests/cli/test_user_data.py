"""Check what `sfgof test` prints, writes and rejects."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sfgof
from sfgof.cli import main

FORMULA = "log(output) ~ log(land) + log(labour)"


def test_the_wrong_distribution_is_rejected_and_the_true_one_is_not(command):
    status, out, _ = command("--model", "exponential", "--model", "halfnormal")
    assert status == 0
    assert "seed 1" in out
    assert "The data reject normal/exponential" in out
    assert "The data do not reject normal/halfnormal" in out
    records = json.loads(command("--model=exponential", "--model=halfnormal", "--json")[1])
    assert [record["model"] for record in records] == ["normal/exponential", "normal/halfnormal"]


def test_wrong_skew_gives_a_result_and_points_to_the_frontier(command):
    status, out, error = command("--cost", "--json")
    assert (status, json.loads(out)["boundary"]) == (0, "no_inefficiency")
    assert "no inefficiency" in error
    assert "skewed the wrong way" in error
    assert "--cost" in error


@pytest.mark.parametrize(
    ("options", "formula", "message"),
    [
        ([], "log(output) ~ log(lands)", "Did you mean 'land'"),
        ([], "output ~ land + I(2 * land)", "ollinear"),
        (["--model=halfnormal", "--test=cf"], FORMULA, "cf_general"),
        (["--model=stable(1.5)/exponential"], FORMULA, "Available estimators: cf"),
        (["--resamples=0"], FORMULA, "number of resamples"),
        (["--seed=-1"], FORMULA, "seed must be"),
        (["--plot=picture.doc"], FORMULA, "must end in"),
        (["--costs"], FORMULA, "unrecognized"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(command, options, formula, message):
    status, out, error = command(*options, formula=formula)
    assert (status, out) == (2, "")
    assert message in error


@pytest.mark.parametrize(
    "options",
    [
        ["--model=exponential", "--model=halfnormal"],
        ["--model=stable(1.8)/exponential", "--estimator=cf"],
    ],
)
def test_the_plot_is_written(command, tmp_path, options):
    assert command("--plot", str(tmp_path / "fit.png"), *options)[0] == 0
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore::sfgof.FrontierWarning")
def test_scores_line_up_with_the_rows_of_the_file(capsys, farms, tmp_path):
    farms.loc[1, "land"] = 0
    farms.loc[2] = np.nan
    (file := tmp_path / "farms.csv").write_text(
        "A title\n\n" + farms.to_csv(index=False), newline=""
    )
    arguments = ["test", str(file), FORMULA, "--resamples=199", "--seed=1"]
    options = "--model=exponential", "--model=gamma(2)", "--test=ks"
    assert main([*arguments, *options, f"--scores={tmp_path / 's.csv'}"]) == 0
    scores = pd.read_csv(tmp_path / "s.csv", index_col="row")
    assert (list(scores)[:3], list(scores.index)) == (
        ["normal/exponential", "normal/gamma(2)", "inefficiency normal/exponential"],
        list(range(4, 404)),
    )
    assert scores.loc[5:6].isna().all(axis=None)
    fit = sfgof.fit(FORMULA, data=farms)
    np.testing.assert_allclose(
        scores.iloc[:, [0, 2]].dropna().T, [fit.efficiency, fit.inefficiency]
    )
    assert main([*arguments, f"--scores={file}"]) == 2
    assert "would overwrite your data" in capsys.readouterr().err


@pytest.mark.parametrize("words", [["--help"], ["run", "--help"]])
def test_help_loads_no_numerical_library(words):
    command = [sys.executable, "-X", "importtime", "-m", "sfgof", *words]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "usage: sfgof" in run.stdout
    assert "numpy" not in run.stderr
