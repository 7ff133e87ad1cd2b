"""Define a sample's structure: the determinants and the clusters of its errors."""

from collections.abc import Mapping
from typing import NamedTuple, Self

from sfgof.numerics import Array
from sfgof.numerics.regression import Regressors, ThroughOrigin

DETERMINANTS = ("scale_on", "noise_on", "mean_on")
STRUCTURE = (*DETERMINANTS, "cluster")
NO_MEAN_INTERCEPT = "no_mean_intercept"  # a key whose presence takes the intercept out of mean_on


class Structure(NamedTuple):
    """A structure holds the determinants and the clusters of a batch of samples.

    Each array starts with an axis that has one entry for each sample, or one for all.
    """

    determinants: Mapping[str, Regressors]  # by those of the names in DETERMINANTS that are used
    cluster: Array | None  # the number of each row's cluster, counted from 0 without gaps

    @classmethod
    def of(cls, arrays: Mapping[str, Array]) -> Self:
        """Build the structure from arrays under some of the names in STRUCTURE."""
        determinants = {key: Regressors.of(arrays[key]) for key in DETERMINANTS if key in arrays}
        if NO_MEAN_INTERCEPT in arrays:
            determinants["mean_on"] = ThroughOrigin.of(arrays["mean_on"])
        return cls(determinants, arrays.get("cluster"))

    @property
    def slopes(self) -> int:
        """Return the number of slopes on determinants."""
        return sum(z.count for z in self.determinants.values())

    def of_rows(self, rows: Array) -> Self:
        """Return the structure of these samples of the batch."""
        determinants = {key: z.of_rows(rows) for key, z in self.determinants.items()}
        if self.cluster is None or len(self.cluster) == 1:
            return type(self)(determinants, self.cluster)
        return type(self)(determinants, self.cluster[rows])


NO_STRUCTURE = Structure({}, None)
