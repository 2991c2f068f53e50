"""The boundary between the exact scan and the private driver.

`scan` implements these protocols; `privacy` and `inference` see data through them alone.
A *candidate* is one U-statistic, usually of a pair of features. Its *key* is an integer that sorts
in input order, and its *score* is its value as an exact integer.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Ints = NDArray[np.int64]
Floats = NDArray[np.floating[Any]]


@dataclass(frozen=True)
class Scoring:
    """How a kernel's value on n people is kept as an integer score. All of it is public.

    A score of `denominator` is worth `bound`, the most that the kernel can be.

    Within groups, a score is a sum with one weighted term for each group, and each term depends on
    that group's people alone. `groups` then describes the terms: a group's `denominator` is the
    most that it can add, and its `rounding` is in the same units. The denominators add up to the
    whole one, in proportion to the groups' sizes to within 0.1%. A group of fewer than `order`
    people has the denominator 0.
    """

    n: int
    order: int
    bound: float
    denominator: int
    rounding: int = 0  # how far floating-point arithmetic can move one score
    groups: tuple["Scoring", ...] = ()  # empty if all people are compared with each other

    @property
    def terms(self) -> tuple["Scoring", ...]:
        """The scoring of each group that adds to a score. Without groups, it is this one."""
        return tuple(group for group in self.groups or (self,) if group.denominator)

    def share(self, term: "Scoring") -> float:
        """The weight of a group's own statistic in the whole: its share of the people."""
        return term.denominator / self.denominator

    def variance_weight(self, term: "Scoring") -> float:
        """The weight of a group's variance of √n_g·U_g in the variance of √n·U."""
        return self.share(term) ** 2 * (self.n / term.n)

    @property
    def unit(self) -> float:
        """What a score of 1 is worth."""
        return self.bound / self.denominator

    def value(self, score: float) -> float:
        """What a score is worth."""
        return float(score / self.denominator * self.bound)

    @property
    def stored_name(self) -> str:
        """What checkpoints call it. The words never change."""
        kernel = f"order={self.order}, bound={self.bound}, denominator={self.denominator}"
        return f"Scale(n={self.n}, {kernel}, rounding={self.rounding})"


def first_part_sizes(group_sizes: Ints, size: int) -> Ints:
    """How many of each group go into a first part of `size` people: the same share of each.

    The places left over by rounding down go to the groups with the largest remainders.
    """
    sizes, remainders = np.divmod(group_sizes * size, group_sizes.sum())
    sizes[np.argsort(-remainders, kind="stable")[: size - sizes.sum()]] += 1
    return sizes


class Gaps(NamedTuple):
    """Every gap wider than the floor among the sorted |scores|, with 0 appended as the last.

    The gap at rank j has j candidates over it, and runs from `below` up to `above`.
    """

    maximum: int
    ranks: Ints
    above: Ints
    below: Ints


class BucketWeights(NamedTuple):
    """Sums of exp((sign·score − maximum)/scale) over the signed candidates above a floor.

    A *bucket* holds the candidates with the same first feature, so tiling cannot change it.
    """

    buckets: Ints
    weights: Floats
    n_above: int


class ExactStatistics(Protocol):
    """What the driver may ask about the candidates' scores.

    Only `scoring`, `groups`, `n_candidates` and `key` are public. Every other answer is private.
    """

    @property
    def scoring(self) -> Scoring:
        """How the statistics are kept as integer scores."""

    @property
    def groups(self) -> Ints | None:
        """Each person's group, as an index into `scoring.groups`. None if there are no groups."""

    @property
    def n_candidates(self) -> int:
        """How many candidates there are."""

    def key(self, index: int) -> int:
        """The key of one of the candidates, for 0 ≤ index < n_candidates."""

    def maximum(self) -> int:
        """The largest |score|."""

    def gaps(self, floor: int) -> Gaps:
        """The gaps wider than `floor` between the sorted |scores|."""

    def sample_reaching(self, cutoff: int, size: int, salt: int) -> Ints:
        """Up to `size` sorted keys with |score| ≥ cutoff: a function of that set and the salt."""

    def scores(self, keys: Ints) -> Ints:
        """The scores of a few candidates."""

    def person_means(self, keys: Ints) -> Floats:
        """People × keys: the kernel's mean over the subsets of a person's group that hold them."""

    def bucket_weights(self, floor: float, maximum: int, scale: float) -> BucketWeights:
        """The exponential mechanism's weight of each bucket that has a score above `floor`."""

    def bucket_members(self, bucket: int, floor: float) -> tuple[Ints, Ints]:
        """The sorted keys in a bucket with |score| > floor, and their scores."""

    def split(self, shuffle: Callable[[int], Ints], size: int) -> tuple[Ints, Ints]:
        """Two parts of the people: `size` of them, and the others.

        Each group gives the first part its `first_part_sizes`, in the order of `shuffle(n)`.
        """

    def among(self, people: Ints) -> "ExactStatistics":
        """The same candidates on some of the people."""


class CellFloor(NamedTuple):
    """The rule for the floor, the score that all weaker cells are raised to.

    It is the largest of `least`, and of each rank's score less its margin.
    """

    least: int
    ranks: tuple[tuple[int, int], ...]

    def of(self, scores: Ints) -> int:
        """The floor for these cells' scores. A rank beyond their number drops out."""
        reached = ((rank, margin) for rank, margin in self.ranks if rank <= len(scores))
        return max([self.least, *(int(np.partition(scores, -r)[-r]) - m for r, m in reached)])


class CellScores(NamedTuple):
    """Every cell whose score, the largest |score| in it, is above the floor."""

    keys: Ints
    scores: Ints
    floor: int


class Cells(Protocol):
    """A public partition of the candidates."""

    @property
    def count(self) -> int:
        """How many cells there are."""

    @property
    def are_pairs(self) -> bool:
        """Whether each cell is one candidate, and has that candidate's key."""

    def key(self, index: int) -> int:
        """The key of one of the cells, for 0 ≤ index < count."""

    def around(self, key: int) -> Ints:
        """The keys of a cell and its neighbours."""


class CellStatistics(Protocol):
    """What the driver may ask about the cells' scores. Only `cells` is public."""

    @property
    def cells(self) -> Cells:
        """The partition into cells."""

    @property
    def pairs(self) -> ExactStatistics:
        """The statistics of all the candidates, whatever their cell."""

    def among(self, people: Ints) -> "CellStatistics":
        """The same cells on some of the people."""

    def shrunk(self, kappa: Fraction) -> "CellStatistics":
        """The same cells, with each Kendall score S replaced by the median of S − P, 0 and S + P.

        P is κ times the mean of the two features' untied comparisons, for 0 ≤ κ < 1. A comparison
        adds between −1 − κ and 1 − κ to S − P, so the sensitivity is still the one that `scoring`
        implies. Such scores serve only to choose pairs, and have no `person_means`.
        """

    def above(self, floor: CellFloor) -> CellScores:
        """The cells whose score is above the floor that this rule gives."""

    def within(self, cell: int) -> ExactStatistics:
        """The candidates in one cell, with the keys that they have in `pairs`."""

    def count_tables(self, keys: Ints, ploidy: int) -> Ints:
        """For each pair, the people with each two counts. One with a missing call is in none.

        It is keys × side × side, or with groups keys × groups × side × side.
        """


TRAIT_UNIT = 1 << 24  # what 1 is in `TraitSums` and in a margin


class TraitSums(NamedTuple):
    """What is known of some pairs of a feature and a trait, by pair and in `TRAIT_UNIT`s.

    Each is a sum with one term for each group of m people. A term depends on that group alone, and
    is rounded to within one unit. S is the group's concordant comparisons less its discordant ones.
    With private strata, there is a term for each of those, and it has m in place of m − 1.
    """

    statistic: Ints  # T, of 2S/(m − 1)
    # V, of that term's variance as the trait is shuffled among the people who have both values.
    variance: Ints
    # M₁ and M₂, of 2/(m − 1) times the comparisons in which the trait differs, and the counts
    # differ by one or by two. They mean nothing unless the features are genotypes.
    one_apart: Ints
    two_apart: Ints
    # A and B, as plain counts: the counted alleles and the others, among people with both values.
    counted: Ints
    others: Ints


class Margin(NamedTuple):
    """The score of a feature and a trait: by how much |T| passes significance. It is public."""

    z: float
    deviation: float  # σ, of the noise that T will get, on the scale of T itself
    factors: tuple[float, ...] = ()  # each trait's λ. Without them, it is 1.

    def only(self, trait: int) -> "Margin":
        """That of one trait."""
        return self._replace(factors=self.factors[trait : trait + 1])

    def of(self, statistic: Ints, variance: Ints) -> Ints:
        """|T| − z·√(λV + σ²) for traits × features, rounded to within one `TRAIT_UNIT`."""
        factors = np.array(self.factors)[:, None] if self.factors else 1
        spread = np.sqrt(factors * variance / TRAIT_UNIT + self.deviation**2)
        return np.abs(statistic) - np.rint(self.z * TRAIT_UNIT * spread).astype(np.int64)


class Windows(Protocol):
    """A public partition of the features that are scanned. Windows are numbered from 0."""

    @property
    def count(self) -> int:
        """How many windows there are."""

    @property
    def n_features(self) -> int:
        """How many features the windows hold."""

    @property
    def are_single(self) -> bool:
        """Whether each window is one feature for want of positions, and has that one's number."""

    def around(self, window: int) -> Ints:
        """A window, and those that touch it on its chromosome."""

    def features(self) -> Ints:
        """The features that the windows hold, in rising order."""


STEP_UNIT = 1 << 15  # the length of a step that was clipped, in the sums of `CovariateStatistics`
MOST_SIZE = 20  # a difference's size is counted from 4⁻²⁰ to 4²⁰


class RiskScores(NamedTuple):
    """What the fit learned. It is noisy and paid for, and yet only `factors` are released."""

    basis: Floats  # covariates × covariates: a person's covariates times it are whitened
    weights: Floats  # traits × covariates: those times a trait's, rounded down, are their band
    factors: Floats  # each trait's λ


class CovariateStatistics(Protocol):
    """What the fit may ask about the covariates. Only `n_covariates` is public.

    Each answer is a sum over the pairs of a *chain*. All people stand in one fixed order, and each
    is paired with the next `reach` people of their stratum. A pair's *step* is the difference of
    their covariates times `basis`. It is shortened to `radius` if it is longer, and then rounded
    towards 0 in units of radius/`STEP_UNIT`.
    """

    @property
    def n_covariates(self) -> int:
        """How many covariates there are."""

    def differences(self) -> tuple[int, Ints]:
        """The number of pairs, and covariates × sizes: how many of them differ by that much.

        A size is ⌊log₄|Δ|⌋, clipped to ±`MOST_SIZE`. The reach is 1, and no trait or band counts.
        """

    def products(self, basis: Floats, radius: float) -> Ints:
        """The sum of each step times its transpose, over the same pairs."""

    def pairs(self, trait: int, reach: int) -> Ints:
        """How many pairs there are among the people with a trait, and how many differ in it."""

    def gradient(
        self, trait: int, reach: int, basis: Floats, radius: float, weights: Floats
    ) -> Ints:
        """The sum of the steps, signed by the trait's difference, in these weights' bands."""

    def remembered(self, fit: Callable[[], RiskScores]) -> RiskScores:
        """What an interrupted run of this analysis had fitted, or else what `fit` gives."""


class TraitStatistics(Protocol):
    """What the driver may ask about features against traits. A *cell* is a (trait, window).

    Only `n_samples`, `windows`, `has_private_strata` and who is in which group are public.

    A private *stratum* is the people of one group who share their private labels and their band.
    Whoever lacks the trait, such a label or a covariate is in none, and counts in no answer.
    """

    @property
    def has_private_strata(self) -> bool:
        """Whether people are compared within those, and not within whole groups."""

    def covariates(self) -> CovariateStatistics | None:
        """The same people's covariates, if there are any."""

    def banded(self, scores: RiskScores) -> "TraitStatistics":
        """The same pairs, with each stratum cut into the bands of these scores."""

    @property
    def n_samples(self) -> int:
        """How many people there are, with or without a value."""

    @property
    def windows(self) -> Windows:
        """The partition into windows."""

    def cell_scores(self, margin: Margin) -> Ints:
        """Traits × windows: the largest margin in each cell."""

    def within(self, cells: list[tuple[int, int]], margin: Margin) -> Iterator[tuple[Ints, Ints]]:
        """For each cell, its features in rising order and their margins."""

    def sums(self, pairs: list[tuple[int, int]]) -> TraitSums:
        """Those of any (feature, trait) pairs."""

    def differing(self) -> Ints:
        """M by trait, as in `TraitSums`: of 2/(m − 1) times the comparisons in which it differs."""

    def people(self) -> Ints:
        """Traits × 2: how many people have the value 1, as cases do, and how many have another."""

    def of_group(self, group: int) -> "TraitStatistics":
        """The same pairs on one group's people alone."""
