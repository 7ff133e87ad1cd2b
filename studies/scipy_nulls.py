"""Define three awkward distributions from SciPy, for further_nulls_size.yaml."""

from scipy import stats

triangular = stats.triang(0.3)  # a kink
halfcauchy = stats.halfcauchy()  # no moment
left_skewed = stats.beta(5, 1.5)
