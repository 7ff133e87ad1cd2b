"""What is tested and how: the null, its estimator and the tests, checked against each other."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

from sfgof.core.laws import Gamma, StudentT
from sfgof.core.models import Model
from sfgof.errors import InputError, suggestion

TESTS = ("cf", "cf_general", "cf_combined", "ks", "cvm")
ESTIMATORS = ("ml", "moments", "cf")
FRONTIERS = ("production", "cost")
LAMBDAS = (0.5, 1.0, 2.0, 3.0, 4.0, 5.0)
LAMBDA_RANGE = (0.01, 1e6)
MAX_RATIO = 100.0
MAX_RATIO_RANGE = (0.01, 1000.0)


class Column(NamedTuple):
    """One test, with its lambda if it has one."""

    test: str
    lam: float | None = None


COMBINED = Column("cf_combined")
RATIO = Column("fitted_ratio")  # no test, but cf_combined needs it of every sample and resample


@dataclass(frozen=True)
class Procedure:
    null: Model
    frontier: str
    estimator: str
    max_ratio: float
    tests: tuple[str, ...]
    lambdas: tuple[float, ...]

    @classmethod
    def create(
        cls,
        null: Model,
        *,
        frontier: str = "production",
        estimator: str = "ml",
        max_ratio: float = MAX_RATIO,
        tests: Iterable[str] | None = None,
        lambdas: Iterable[float] = LAMBDAS,
    ) -> Self:
        """Check the settings and put them in one order; no `tests` means the null's defaults."""
        null.check_null()
        _check_choice("frontier", frontier, FRONTIERS)
        _check_choice("estimator", estimator, ESTIMATORS)
        _check_available(null, "estimator", estimator, ESTIMATORS)
        chosen = default_tests(null) if tests is None else tuple(tests)
        for test in chosen:
            _check_choice("test", test, TESTS)
            _check_available(null, "test", test, TESTS)
        ordered = tuple(sorted({check_range("lambda", lam, LAMBDA_RANGE) for lam in lambdas}))
        if not chosen or not ordered:
            raise InputError("At least one test and one lambda are needed.")
        return cls(
            null,
            frontier,
            estimator,
            check_range("max_ratio", max_ratio, MAX_RATIO_RANGE),
            tuple(test for test in TESTS if test in chosen),
            ordered,
        )

    @property
    def sign(self) -> float:
        """A cost frontier is the production frontier of -y."""
        return -1.0 if self.frontier == "cost" else 1.0

    @property
    def reported(self) -> tuple[Column, ...]:
        """The columns that were asked for."""
        return tuple(
            Column(test, lam)
            for test in self.tests
            for lam in (self.lambdas if test in ("cf", "cf_general") else (None,))
        )

    @property
    def combined(self) -> tuple[Column, ...]:
        """What cf_combined joins. Its lambdas are fixed, so it leaves nothing to tune."""
        inefficiency = self.null.inefficiency
        # Beyond the paper's nulls, cf can have far less power than cf_general at these lambdas.
        tailored = isinstance(inefficiency, Gamma) and inefficiency.shape <= 2
        test = "cf" if tailored and self.null.laws()[0].is_normal else "cf_general"
        return (*(Column(test, lam) for lam in LAMBDAS), RATIO)

    @property
    def computed(self) -> tuple[Column, ...]:
        """The statistics that are computed from each sample."""
        columns = set(self.reported)
        if COMBINED in columns:
            columns = (columns - {COMBINED}) | set(self.combined)
        order = (*TESTS, RATIO.test).index
        return tuple(sorted(columns, key=lambda column: (order(column.test), column.lam)))

    def stored(self, full: bool) -> tuple[Column, ...]:
        """The columns of a replication. At warp speed, cf_combined has to wait for all of them."""
        return (*self.computed, COMBINED) if full and COMBINED in self.reported else self.computed

    def check_size(self, n: int, regressors: int) -> None:
        """Refuse a sample so small that a frontier through a few points has infinite likelihood."""
        noise = self.null.noise
        if self.estimator == "ml" and isinstance(noise, StudentT):
            needed = (regressors + 1) * (1 + 1 / noise.df)
            if n <= needed:
                raise InputError(
                    f"With {regressors} regressors, the likelihood of {self.null.name} has a "
                    f"maximum only for more than {int(needed)} observations, not {n}."
                )


def default_tests(null: Model) -> tuple[str, ...]:
    first = "cf_general" if _obstacle(null, "test", "cf") else "cf"
    return (first, *(test for test in ("ks", "cvm") if not _obstacle(null, "test", test)))


def check_range(name: str, value: float, limits: tuple[float, float]) -> float:
    if not limits[0] <= value <= limits[1]:
        raise InputError(f"{name} must lie between {limits[0]:g} and {limits[1]:g}, not {value:g}.")
    return float(value)


def _obstacle(null: Model, kind: str, choice: str) -> str | None:
    """Why the null does not allow this test or estimator, if it does not."""
    noise, _ = null.laws()
    if choice in ("ml", "ks", "cvm") and not noise.has_density:
        return f"{noise.name} noise has no density in closed form"
    if choice == "moments" and not noise.has_third_moment:
        return f"{noise.name} noise has no third moment"
    if choice == "moments" and null.estimates_shape:
        return "three moments do not determine the shape"
    if (kind, choice) == ("test", "cf") and not isinstance(null.inefficiency, Gamma):
        return "it is tailored to gamma laws of known shape, so use cf_general"
    return None


def _check_choice(kind: str, choice: str, known: tuple[str, ...]) -> None:
    if choice not in known:
        hint = suggestion(str(choice), known)
        raise InputError(f"Unknown {kind} '{choice}'.{hint} Choose from {', '.join(known)}.")


def _check_available(null: Model, kind: str, choice: str, known: tuple[str, ...]) -> None:
    if reason := _obstacle(null, kind, choice):
        available = ", ".join(other for other in known if not _obstacle(null, kind, other))
        raise InputError(
            f"The {kind} {choice} is not available for {null.name}: {reason}. "
            f"Available {kind}s: {available}."
        )
