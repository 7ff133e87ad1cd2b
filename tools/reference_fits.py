"""Fit the example data by a plain likelihood and SciPy alone, as references for sfgof's fits.

`python -m tools.reference_fits` writes the fits to tests/analysis/reference_fits.csv.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, stats

ROOT = Path(__file__).parents[1]
FORMULA = "log(output) ~ log(land)"
FITS = [
    ("simulated_farms.csv", "exponential", {}),
    ("simulated_panel.csv", "halfnormal", {}),
    ("simulated_panel.csv", "halfnormal", {"cluster": "farm"}),
    ("simulated_panel.csv", "exponential", {"scale_on": "schooling", "noise_on": "schooling"}),
    ("simulated_panel.csv", "halfnormal", {"scale_on": "schooling", "cluster": "farm"}),
    ("simulated_panel.csv", "truncnormal", {"mean_on": "schooling"}),
    ("simulated_panel.csv", "truncnormal", {"mean_on": "schooling - 1", "cluster": "farm"}),
]


def log_density(model, e, sigma_v, scale, mean):
    """Return the log-density of the errors e, with an exponential or a truncated normal u."""
    if model == "exponential":
        return stats.exponnorm.logpdf(-e, scale / sigma_v, scale=sigma_v)
    total = np.hypot(sigma_v, scale)
    cut = stats.norm.logcdf((mean * sigma_v / scale - e * scale / sigma_v) / total)
    return stats.norm.logpdf(e + mean, scale=total) + cut - stats.norm.logcdf(mean / scale)


def plain_fit(data, model, options):
    """Return a row for the log-likelihood, and one for each coefficient that sfgof reports."""
    columns = {("frontier", "Intercept"): 1.0, ("frontier", "log(land)"): np.log(data["land"])}
    for key in "noise_on", "scale_on", *(["mean_on"] if model == "truncnormal" else []):
        if not options.get(key, "").endswith("- 1"):
            columns[key, "Intercept"] = 1.0
        if key in options:
            columns[key, "schooling"] = data["schooling"]
    Z, y = pd.DataFrame(columns), np.log(data["output"].to_numpy())
    masks = [
        Z.columns.get_level_values(0) == key
        for key in ("frontier", "noise_on", "scale_on", "mean_on")
    ]

    def logliks(theta):
        frontier, log_noise, log_scale, mean = (Z.to_numpy() @ (theta * mask) for mask in masks)
        return log_density(model, y - frontier, np.exp(log_noise), np.exp(log_scale), mean)

    def scores(theta, step=1e-4):
        steps = step * np.eye(len(theta))
        return np.array([logliks(theta + h) - logliks(theta - h) for h in steps]).T / (2 * step)

    start = np.where(masks[1] | masks[2], -1.0, 0.0) * (
        Z.columns.get_level_values(1) == "Intercept"
    )
    start[:2] = np.polyfit(np.log(data["land"]), y, 1)[::-1]
    theta = optimize.minimize(lambda theta: -logliks(theta).sum(), start, jac="3-point").x
    steps = 1e-4 * np.eye(len(theta))
    hessian = np.array([(scores(theta + h) - scores(theta - h)).sum(axis=0) / 2e-4 for h in steps])
    covariance = np.linalg.inv(-hessian)
    if "cluster" in options:
        sums = pd.DataFrame(scores(theta)).groupby(data[options["cluster"]]).sum().to_numpy()
        covariance = covariance @ sums.T @ sums @ covariance * len(sums) / (len(sums) - 1)
    rows = zip(Z.columns, theta, np.sqrt(np.diag(covariance)), strict=True)
    shown = [(*name, x, error) for name, x, error in rows if name[0] in ("frontier", *options)]
    return [("loglik", "", logliks(theta).sum(), np.nan), *shown]


if __name__ == "__main__":
    rows = [
        (number, *row)
        for number, (file, model, options) in enumerate(FITS)
        for row in plain_fit(pd.read_csv(ROOT / "examples" / file), model, options)
    ]
    table = pd.DataFrame(rows, columns=["fit", "option", "term", "estimate", "standard_error"])
    table.to_csv(ROOT / "tests/analysis/reference_fits.csv", index=False, float_format="%.9g")
