"""Made-up admixed people, and designs that try to break the adjustment for covariates.

In every design, no variant goes with the trait among people of equal covariates and labels.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

Random = np.random.Generator
ANCESTRIES, DRIFT, ADMIXED = 5, 0.12, 0.3
AGE, AGE_SQUARED, SEX, PC1, PC2 = range(5)  # rows of the covariates. PC3 to PC10 follow.


def normal(random: Random, mean: np.ndarray) -> np.ndarray:
    return random.normal(mean)


def disease(share: float) -> Callable[[Random, np.ndarray], np.ndarray]:
    """A logistic one, which about this share of the people have."""
    return lambda random, mean: (
        random.logistic(mean - special.logsumexp(mean, b=1 / len(mean))) > (-special.logit(share))
    )


@dataclass(frozen=True)
class Design:
    """People, what is known of them, and how their trait is drawn."""

    counts: np.ndarray  # people × variants
    covariates: np.ndarray  # covariates × people
    mean: np.ndarray  # of the trait, on the scale of its model
    draw: Callable[[Random, np.ndarray], np.ndarray] = normal
    labels: np.ndarray | int = 0  # private ones

    def trait(self, random: Random) -> np.ndarray:
        return self.draw(random, self.mean)

    def with_covariates(self, *more: np.ndarray) -> "Design":
        return replace(self, covariates=np.vstack([self.covariates, *more]))


def _drifted(random: Random, base: np.ndarray, populations: int) -> np.ndarray:
    scale = (1 - DRIFT) / DRIFT
    return random.beta(scale * base, scale * (1 - base), (populations, len(base)))


def _calls(random: Random, frequencies: np.ndarray) -> np.ndarray:
    return (random.random((2, *frequencies.shape), np.float32) < frequencies).sum(0, np.int8)


def admixed(random: Random, n: int, variants: int) -> Design:
    """Five ancestries and 13 covariates. Four components give the ancestry, and six are noise."""
    shares = np.eye(ANCESTRIES)[random.integers(ANCESTRIES, size=n)]
    is_admixed = random.random(n) < ADMIXED
    shares[is_admixed] = random.dirichlet([0.5] * ANCESTRIES, is_admixed.sum())
    frequencies = shares @ _drifted(random, random.uniform(0.1, 0.5, variants), ANCESTRIES)
    components = random.normal(0, 0.005, (10, n))
    components[: ANCESTRIES - 1] += np.linalg.svd(np.ones((1, ANCESTRIES)))[2][1:] @ shares.T
    age, sex = random.uniform(40, 70, n).round(), random.integers(2, size=n)
    mean = 0.03 * (age - 55) + 0.4 * sex + shares @ np.linspace(-0.5, 0.5, ANCESTRIES)
    return Design(_calls(random, frequencies), np.vstack([age, age**2, sex, components]), mean)


def _apart(random: Random, design: Design, members: np.ndarray, shift: float) -> Design:
    """The members get a trait that is higher by `shift`, and an ancestry of their own.

    Ten of the variants become theirs alone, so that these go with little but being a member.
    """
    counts = design.counts.copy()
    own = _drifted(random, counts.mean(axis=0).clip(0.1, 1.9) / 2, 1)
    counts[:, random.choice(counts.shape[1], 10, replace=False)] = 0
    counts[members] = _calls(random, own.repeat(members.sum(), axis=0))
    return replace(design, counts=counts, mean=design.mean + shift * members)


def _some(random: Random, design: Design, share: float) -> np.ndarray:
    return random.random(len(design.mean)) < share


def constant(random: Random, design: Design) -> Design:
    return design.with_covariates(*np.outer([0, 1, 1e9], np.ones_like(design.mean)))


def duplicated(random: Random, design: Design) -> Design:
    first, second = design.covariates[[PC1, PC2]]
    return design.with_covariates(first, 1000 * second, first - second)


def rare_indicators(random: Random, design: Design, shift: float = 1) -> Design:
    """Three small centres, each with its own ancestry and a higher trait."""
    for share in (0.002, 0.005, 0.01):
        members = _some(random, design, share)
        design = _apart(random, design, members, shift).with_covariates(members)
    return design


def dates(random: Random, design: Design) -> Design:
    """Recruitment moved through the ancestries, and the assay drifted. Birth is as YYYYMMDD."""
    years = 2 * design.covariates[PC1] + random.uniform(0, 4, len(design.mean))
    born = 1e4 * (2010 - design.covariates[AGE]) + 100 * random.integers(1, 13, len(years)) + 15
    dated = design.with_covariates(1.2e9 + 3.15e7 * years, born)
    return replace(dated, mean=design.mean + 0.3 * (years - 2))


def outliers(random: Random, design: Design) -> Design:
    """Twenty people have one covariate mistyped, up to a billion times too large."""
    covariates, people = design.covariates.copy(), random.choice(len(design.mean), 20)
    covariates[random.integers(len(covariates), size=20), people] *= 10 ** random.uniform(2, 9, 20)
    return replace(design, covariates=covariates)


def cluster(random: Random, design: Design, shift: float = 1) -> Design:
    """A sixth ancestry has 2% of the people, and the last component marks it."""
    members, covariates = _some(random, design, 0.02), design.covariates.copy()
    covariates[-1] += members
    return replace(_apart(random, design, members, shift), covariates=covariates)


def one_majority(random: Random, design: Design) -> Design:
    """Four in five are of one ancestry, as in many biobanks. So all the others lie far out."""
    other = admixed(random, 8 * len(design.mean), design.counts.shape[1])
    first = other.covariates[PC1]
    weights = np.where(first > np.quantile(first, 0.88), 66.0, 1.0)
    rows = np.argsort(random.exponential(1 / weights))[: len(design.mean)]
    return Design(other.counts[rows], other.covariates[:, rows], other.mean[rows])


def sorted_file(random: Random, design: Design) -> Design:
    order = np.argsort(design.covariates[PC1])
    return Design(design.counts[order], design.covariates[:, order], design.mean[order])


def on_x(random: Random, design: Design) -> Design:
    """Men count 0 or 2, and are two standard deviations taller. Sex is a private label."""
    male = design.covariates[SEX].astype(int)
    haploid = 2 * (2 * random.random(design.counts.shape) < design.counts)
    counts = np.where(male[:, None], haploid, design.counts)
    return Design(counts, np.delete(design.covariates, SEX, 0), design.mean + 2 * male, labels=male)


def opposite_slopes(random: Random, design: Design) -> Design:
    """Ancestry raises the trait in one centre and lowers it in another, so no score is found."""
    centre = _some(random, design, 0.5)
    return replace(design, mean=np.where(centre, -design.mean, design.mean), labels=1 * centre)


def opposite_peoples(random: Random, design: Design) -> Design:
    """As `opposite_slopes`, and a component stands for other ancestries in each centre."""
    design = opposite_slopes(random, design)
    others = np.roll(design.counts, 1, axis=1)
    return replace(design, counts=np.where(design.labels[:, None], others, design.counts))


def components_by_centre(random: Random, design: Design) -> Design:
    """The cure for `opposite_peoples`: each component again, as 0 outside one centre."""
    design = opposite_peoples(random, design)
    return design.with_covariates(design.covariates[PC1:][: ANCESTRIES - 1] * design.labels)


def markers(random: Random, design: Design, slope: float) -> Design:
    """PC1 explains over half of the first five variants' variance. The trait follows it alone."""
    first = design.covariates[PC1]
    frequencies = np.interp(first, np.quantile(first, [0, 1]), [0.01, 0.99])
    counts = design.counts.copy()
    counts[:, :5] = _calls(random, frequencies[:, None].repeat(5, axis=1))
    return replace(design, counts=counts, mean=slope * first / first.std())


def _drawn(draw: Callable[[Random, np.ndarray], np.ndarray]) -> Callable[[Random, Design], Design]:
    return lambda random, design: replace(design, draw=draw)


def _not_additive(random: Random, design: Design) -> Design:
    age, first = design.covariates[[AGE, PC1]]
    return replace(design, mean=design.mean + 0.05 * (age - 55) * first)


def _curved(random: Random, design: Design) -> Design:
    """The admixed, who lie in the middle, have a higher trait than any one ancestry."""
    return replace(design, mean=design.mean - (design.covariates[PC1:] ** 2).sum(axis=0))


TRAITS = {
    "normal": _drawn(normal),
    "skewed": _drawn(lambda random, mean: np.exp(mean) * random.exponential(size=len(mean))),
    "mostly zero": _drawn(lambda random, mean: np.maximum(random.normal(mean) - 1, 0)),
    "unequal in variance": _drawn(lambda random, mean: random.normal(mean, np.exp(mean / 2))),
    "age × ancestry": _not_additive,
    "higher in the admixed": _curved,
    "10% cases": _drawn(disease(0.1)),
    "1% cases": _drawn(disease(0.01)),
}
AWKWARD = {
    "constant covariates": constant,
    "duplicated covariates": duplicated,
    "rare indicators": rare_indicators,
    "dates": dates,
    "wild outliers": outliers,
    "a 2% cluster": cluster,
    "one large ancestry": one_majority,
    "a file sorted by ancestry": sorted_file,
    "X, with sex matched": on_x,
    "opposite slopes": opposite_slopes,
    "opposite slopes, in other peoples": opposite_peoples,
    "the same, with components by centre": components_by_centre,
}
