"""Version 1.3.0 ran this to write results.pickle and results.json. Never regenerate them."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np

import sfgof


def make():
    def drawn(design="independent", **how):
        data = sfgof.sample(
            alternative="exponential", scale=3, n=60, replication=1, design=design, **how
        )
        return data, data.structure

    plain, _ = drawn(regressors=1)
    panel, clusters = drawn("panel(3)")
    varying, determinants = drawn("heteroskedastic(1)")
    tested = {"n_resamples": 19, "rng": 1}
    return {
        "tested": sfgof.goodness_of_fit(*plain, tests=["cf_combined", "lr(halfnormal)"], **tested),
        "panel": sfgof.goodness_of_fit(*panel, **clusters, **tested),
        "determinants": sfgof.fit(*varying, model="halfnormal", **determinants),
        "mean": sfgof.fit(*varying, model="truncnormal", mean_on=determinants["scale_on"]),
        "free shape": sfgof.fit(*plain, model="gamma"),
        "cost": sfgof.fit(-plain[0], frontier="cost", model="t(5)/exponential"),
        "no density": sfgof.fit(plain[0], model="stable(1.8)/exponential", estimator="cf"),
        "no noise": sfgof.fit(*sfgof.sample(**NO_NOISE)),
    }


NO_NOISE = {"alternative": "exponential", "scale": 5, "n": 30, "regressors": 3, "replication": 1}


def numbers(result):
    fit = getattr(result, "fit", result)
    found = [fit.coefficients, fit.standard_errors, fit.efficiency, fit.no_inefficiency]
    found.append(fit.determinants[["estimate", "standard_error"]].to_numpy().ravel())
    if fit is not result:
        found += [result.table["pvalue"], result.tested_fit.coefficients]
    if fit.interior_peak:
        found.append(fit.interior_peak.coefficients)
    return np.concatenate(found).astype(float).tolist()


if __name__ == "__main__":
    assert sfgof.__version__ == "1.3.0"
    warnings.simplefilter("ignore")
    results = make()
    expected = {name: numbers(each) for name, each in results.items()}
    for each in results.values():
        repr(each)  # which fills further cached values
    Path("results.json").write_text(json.dumps(expected))
    Path("results.pickle").write_bytes(pickle.dumps(results))
