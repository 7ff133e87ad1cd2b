"""Run the studies in studies/, and keep their results under results/reference/.

`make reference` runs them all; `python -m tools.reference shape` runs one.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd

RESULTS = Path("results")
EXTRA_FILES = {  # beside the rejection rates, which are all that the other studies keep
    "paper_10k": ["comparison.csv", "tables", "report.pdf", "figures/overview.png"],
    "own_estimator": ["estimates.csv"],
    "league": ["ranking.csv", "tables", "report.pdf"],
}


def rates_without_wrong_skew(source: Path) -> pd.DataFrame:
    """Return the rates of `ml` at 5%, without samples and resamples that show no inefficiency."""
    rows = []
    for path in pd.read_csv(source / "shards.csv")["path"]:
        shard = pd.read_parquet(RESULTS / path)
        rows.append(shard[(shard["estimator"] == "ml") & (shard["replication"] < 10_000)])
    keys = ["null_model", "alternative", "scale", "n", "test", "lambda"]
    draws = pd.concat(rows).drop_duplicates([*keys, "replication"])
    tests = pd.read_csv(source / "rejection_rates.csv")["test"]
    draws = draws[draws["test"].isin(tests)]  # a shard from another study may hold more

    def percent(column: pd.DataFrame) -> float:
        samples = column["statistic"][column["boundary"] != "no_inefficiency"]
        resamples = column["bootstrap_statistic"][column["bootstrap_boundary"] != "no_inefficiency"]
        return 100 * (samples > resamples.quantile(0.95, interpolation="higher")).mean()

    groups = draws.groupby(keys, dropna=False, observed=True)
    return groups.apply(percent).round(2).rename("percent").reset_index()


def copy_to_reference(name: str) -> None:
    """Copy a study's results to results/reference/, with any summary that the docs need."""
    source, target = RESULTS / name, RESULTS / "reference" / name
    target.mkdir(parents=True, exist_ok=True)
    for path in (source / item for item in ["rejection_rates.csv", *EXTRA_FILES.get(name, [])]):
        if path.is_dir():
            shutil.rmtree(target / path.name, ignore_errors=True)
            shutil.copytree(path, target / path.name, ignore=shutil.ignore_patterns("bare"))
        else:
            shutil.copy(path, target)
    if name == "optimiser":
        rates_without_wrong_skew(source).to_csv(target / "without_wrong_skew.csv", index=False)
    if name == "shape":
        paths = [RESULTS / path for path in pd.read_csv(source / "shards.csv")["path"]]
        count = pd.read_csv(source / "rejection_rates.csv")["replications"].max()
        draws = pd.read_parquet(paths)  # a shard from another study may hold more, and other tests
        draws = draws[draws["replication"] < count].drop_duplicates(["scale", "n", "replication"])
        shapes = draws.groupby(["scale", "n"])["shape_hat"]
        shapes.quantile([0.05, 0.5, 0.95]).unstack().round(3).to_csv(target / "shape_quantiles.csv")


if __name__ == "__main__":
    if not shutil.which("pdflatex"):
        sys.exit("The reference results include PDFs, so install pdflatex first.")
    for name in sys.argv[1:] or sorted(path.stem for path in Path("studies").glob("*.yaml")):
        target_rule = "all" if name in EXTRA_FILES else "tables"
        if subprocess.call(
            [sys.executable, "-m", "sfgof", "run", f"studies/{name}.yaml", target_rule]
        ):
            sys.exit(1)
        copy_to_reference(name)
    if not sys.argv[1:]:
        subprocess.run([sys.executable, "-m", "tools.pictures"], check=True)
