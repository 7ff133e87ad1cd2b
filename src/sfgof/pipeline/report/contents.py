"""What the report says, and in which order.

It opens with the comparison with the paper, or else with a short summary. The experiments' tables
come next, and our own analyses after them.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from sfgof.pipeline.rates.comparison import (
    PUBLISHED_REPLICATIONS,
    SE_FLOOR,
    agreement,
    differs,
    whether_replicated,
    with_published,
)
from sfgof.pipeline.report import summaries
from sfgof.pipeline.report.document import (
    CaptionedFigure,
    Content,
    Document,
    Listing,
    Picture,
    Section,
)
from sfgof.pipeline.tables import builders
from sfgof.pipeline.tables.experiments import ExperimentRates, experiments, under_designs
from sfgof.pipeline.tables.labels import level, span
from sfgof.pipeline.tables.markup import math
from sfgof.utils.formatting import join_words, pluralize

_MOST_CELLS_UNFOLDED = 200
_MOST_CELLS_IN_TABLES = 5000  # beyond which even folded tables make the page too large to open


@dataclass(frozen=True)
class Results:
    """All that a report is made from. The frames are those of the files of the same names."""

    name: str
    rates: pd.DataFrame
    ranking: pd.DataFrame
    estimates: pd.DataFrame
    figures: Mapping[str, Picture]  # by name, the overview first
    omissions: Mapping[str, Sequence[str]]  # by experiment: why it lacks some tests or cells
    study_file: str
    software: str

    @cached_property
    def experiments(self) -> list[ExperimentRates]:
        """The rates of each experiment, with the published ones beside them."""
        return experiments(with_published(self.rates))

    @cached_property
    def all_rates(self) -> pd.DataFrame:
        """The rates of all `experiments` in one frame."""
        return pd.concat(experiment.rates for experiment in self.experiments)

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """The rates that the paper also reports."""
        return self.all_rates.dropna(subset="published")

    @cached_property
    def cell_count(self) -> int:
        """The number of cells in all experiments."""
        return sum(len(experiment.cells) for experiment in self.experiments)

    @property
    def has_room_for_tables(self) -> bool:
        """Whether the report can hold the tables that have a row for each cell."""
        return self.cell_count <= _MOST_CELLS_IN_TABLES


def compose(results: Results) -> Document:
    """Return the report on a study. A section with nothing to say is left out."""
    writers: dict[str, Callable[[Results], Iterator[Content]]] = {}
    if len(results.comparison):
        writers["Do the published rates replicate?"] = _replication
    else:
        writers["Summary"] = _summary
    writers |= {
        "Rejection rates": _rates,
        "Our rates beside the published ones": _beside_published,
        "Size and power at a glance": _at_a_glance,
        "Which test has the most power?": _ranking,
        "Size-adjusted power": _adjusted_power,
        "Size and power in pictures": _pictures,
        "The estimates": _estimates,
        "How this report was made": _provenance,
    }
    sections = [Section(title, list(write(results))) for title, write in writers.items()]
    return Document(
        study=results.name,
        title="Goodness-of-fit tests for stochastic frontier models",
        subtitle=f"Simulation study: {results.name}",
        is_large=results.cell_count > _MOST_CELLS_UNFOLDED,
        sections=[section for section in sections if section.contents],
    )


def _replication(results: Results) -> Iterator[Content]:
    """Yield the opening of a study that has published rates beside its own."""
    comparison = results.comparison
    mean_gap = (comparison["percent"] - comparison["published"]).abs().mean()
    findings = [
        whether_replicated(comparison),
        agreement(comparison),
        f"The mean absolute difference is {mean_gap:.1f} percentage points.",
    ]
    if differs(comparison).any():
        findings.append(_where_rates_differ(results.experiments))
    yield " ".join(findings)
    yield (
        "The published rates are those of Meintanis and Papadimitriou (2022). The standard error "
        "of a difference allows for the Monte Carlo error of both simulations. The paper gives no "
        f"standard errors, so we rescale ours to its {PUBLISHED_REPLICATIONS:,} replications. Each "
        "simulation's error is at least the binomial error of the two rates pooled, and at least "
        f"{SE_FLOOR} percentage points. The tests in a row see the same samples, so if one of "
        "their rates differs from the paper's by chance, others often do too."
    )
    yield CaptionedFigure(
        "published",
        "Left: our rejection rates against the published ones, with the line of equality. Right: "
        "the differences in units of their standard errors, with the standard normal curve and "
        "dotted lines at three standard errors.",
    )
    yield from _summary(results)


def _where_rates_differ(study: Sequence[ExperimentRates]) -> str:
    """Return some sentences on where the rates differ from the published ones, and which way."""
    apart = pd.concat(each.rates[differs(each.rates)].assign(table=each.number) for each in study)
    places = [f"{size:,} in Table {table}" for table, size in apart.groupby("table").size().items()]
    sentences = [f"Of the rates beyond three standard errors, we find {join_words(places)}."]
    strong = apart[apart["scale"] > 1]
    where = f"{len(apart) - len(strong):,} of the {len(apart):,}"
    where += " lie at weak signal, where the inefficiency's scale is at most the noise's"
    if len(strong):
        n = strong["n"].mode().iloc[0]
        where += f", and {(strong['n'] == n).sum():,} of the others at {math(f'n={n}')}"
    sentences.append(f"In all, {where}.")
    sentences.append(f"The published rate is the higher one in {(apart['z'] < 0).sum():,} of them.")
    return " ".join(sentences)


def _summary(results: Results) -> Iterator[Content]:
    """Yield what was simulated, and the ranges of the rates."""
    rates = results.all_rates
    yield (
        f"This report holds {pluralize(len(rates), 'rejection rate')} from "
        f"{pluralize(len(results.experiments), 'experiment')} with {pluralize(results.cell_count, 'cell')} "
        "in all. Each experiment is one table. A cell is one combination of the null model, the "
        f"true model, the scale of the inefficiency, the sample size {math('n')} and any other "
        f"settings. Each cell has {span(rates['replications'], ',.0f')} replications, and all its "
        "tests see the same samples. The Monte Carlo standard errors, which allow for the "
        f"randomness of bootstrap critical values, are {span(rates['mc_se'])} percentage points."
    )
    yield " ".join(_ranges(part, alpha) for alpha, part in _by_level(rates))


def _by_level(rates: pd.DataFrame) -> Iterator[tuple[float, pd.DataFrame]]:
    """Yield each nominal level with its rates, the smallest first."""
    for alpha in sorted(rates["alpha"].unique()):
        yield alpha, rates[rates["alpha"] == alpha]


def _ranges(rates: pd.DataFrame, alpha: float) -> str:
    """Return the ranges of the sizes, the powers and the other rates at one level, in words."""
    kinds = {
        "a true null": rates[rates["is_size"]],
        "a false null": rates[rates["is_power"]],
    }
    clauses = [
        f"{null} in {span(part['percent'])} percent of the samples"
        for null, part in kinds.items()
        if len(part)
    ]
    sentences = []
    if clauses:
        sentences.append(f"At the {level(alpha)} level, the tests reject {join_words(clauses)}.")
    other_designs = under_designs(rates)
    if len(other_designs):
        sentences.append(
            "Where the null's laws are true but the design is not the paper's independent one, "
            f"the tests at the {level(alpha)} level reject in "
            f"{span(other_designs['percent'])} percent of the samples."
        )
    return " ".join(sentences)


def _rates(results: Results) -> Iterator[Content]:
    """Yield the notation, and each experiment's table."""
    scales = join_words(builders.scale_symbols(results.rates, in_figures_too=True), "or")
    notation = (
        "A model is named by the laws of its noise and its inefficiency, as in normal/exponential; "
        f"where only one law is named, the noise is normal. We write {scales} for the scale of the "
        "inefficiency."
    )
    if meanings := builders.meanings_of_tests(results.rates):
        notation += f" The columns are the tests ({'; '.join(meanings)})."
    yield notation
    files = [f"{each.name}.tex (Table {each.number})" for each in results.experiments]
    yield (
        f"For use in a manuscript, the folder “tables” holds {join_words(files)}. Its subfolders hold "
        "any tables of size-adjusted power and of the estimates."
    )
    if results.has_room_for_tables:
        for experiment in results.experiments:
            omissions = results.omissions.get(experiment.name, ())
            yield builders.rates_table(experiment, omissions, in_report=True)


def _beside_published(results: Results) -> Iterator[Content]:
    """Yield the tables that set each of our rates beside the paper's."""
    if results.comparison.empty:
        return
    yield "The file comparison.csv has each rate, the published one and how far apart they are."
    if results.has_room_for_tables:
        for experiment in results.experiments:
            if experiment.rates["published"].notna().any():
                yield builders.comparison_table(experiment)


def _at_a_glance(results: Results) -> Iterator[Content]:
    """Yield the overview figure and the ranges of the sizes."""
    yield CaptionedFigure("overview", results.figures["overview"].caption)
    yield from summaries.size_tables(results.experiments)


def _ranking(results: Results) -> Iterator[Content]:
    """Yield the comparison of the tests' mean powers."""
    if results.ranking.empty:
        return
    yield (
        "We average each test's power over those cells of a table whose null is false. The "
        "tests see the same samples, so we judge a difference between two of them by its paired "
        "standard error. A test counts as ahead if it leads by more than three such standard "
        "errors. The file differences.csv compares every pair of tests in every cell."
    )
    yield from summaries.leaders(results.experiments, results.ranking)


def _adjusted_power(results: Results) -> Iterator[Content]:
    """Yield the size-adjusted power of the experiments that have any."""
    adjusted = [each for each in results.experiments if each.rates["size_adjusted"].notna().any()]
    if not adjusted:
        return
    yield (
        "To adjust a test's power for its size, we change its nominal level until it rejects a "
        "true null exactly as often as it should. That null is simulated with the same scale, "
        "sample size, design and other settings as the alternative, and not at the pseudo-true "
        "values of its parameters. The file rejection_rates.csv has the adjusted rates too."
    )
    if results.has_room_for_tables:
        for experiment in adjusted:
            yield builders.adjusted_table(experiment, in_report=True)


def _pictures(results: Results) -> Iterator[Content]:
    """Yield the figures that have no place elsewhere."""
    for name, picture in results.figures.items():
        if name not in ("overview", "published"):
            yield CaptionedFigure(name, picture.caption)


def _estimates(results: Results) -> Iterator[Content]:
    """Yield how often the fits end on a bound, and how accurate they are."""
    no_inefficiency, no_noise, shape_on_bound = results.rates[list(builders.BOUNDS)].max()
    sentences = [
        "A sample whose estimates lie on a bound of the parameter space is tested like any other; "
        "none is dropped or drawn again.",
        f"Up to {no_inefficiency:.1f}% of a cell's fits find no inefficiency: the ratio of the "
        "noise's scale to the inefficiency's is at its upper bound.",
        f"Up to {no_noise:.1f}% find no noise: that ratio is at its lower bound.",
    ]
    if shape_on_bound:
        sentences.append(f"In up to {shape_on_bound:.1f}% the estimated shape is on a bound.")
    if len(results.estimates):
        sentences.append(
            "The file estimates.csv has the bias and the mean squared error of the estimates, for "
            "the cells whose samples come from the null's laws."
        )
    yield " ".join(sentences)
    if results.has_room_for_tables:
        yield builders.bounds_table(results.experiments)
        if len(results.estimates):
            yield builders.estimates_table(results.experiments, results.estimates, in_report=True)


def _provenance(results: Results) -> Iterator[Content]:
    """Yield the paper's reference, the software, the seeds and the study file."""
    seeds = [str(seed) for seed in results.rates["seed"].unique()]
    noun = "seed" if len(seeds) == 1 else "seeds"
    yield (
        "sfgof is an independent implementation of the tests of S. G. Meintanis and C. K. "
        "Papadimitriou (2022), “Goodness-of-fit tests for stochastic frontier models based on the "
        "characteristic function”, Journal of Productivity Analysis, "
        "doi:10.1007/s11123-022-00632-5."
    )
    yield (
        f"{results.software} All random numbers follow from the {noun} {join_words(seeds)}. "
        "These are the study's settings:"
    )
    yield Listing(results.study_file)
