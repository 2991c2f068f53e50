"""The people of simulate_cohort.py: their ancestry, sex, age, principal components and trait."""

import numpy as np

ANCESTRIES = "ABCDE"
PANEL_PEOPLE, MARKERS, DRIFT = 100, 5000, 0.1  # the people are those of each ancestry


def ancestry_shares(people: int, groups: int, admixed: float, seed: int) -> np.ndarray:
    """People × ancestries. Those of one ancestry come in its order, and the admixed come last."""
    mixed = round(admixed * people)
    sizes = np.diff((people - mixed) * np.arange(groups + 1) // groups)
    shares = np.random.default_rng([seed, 4]).dirichlet([0.5] * groups, mixed)
    return np.vstack([np.eye(groups).repeat(sizes, axis=0), shares])


def projected(shares: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each person's principal components, from unlinked markers elsewhere in their genome.

    The weights and the frequencies come from a panel of other people, which stands for a public
    one. So a person's components depend on nobody else in the cohort.
    """
    groups, base = shares.shape[1], rng.uniform(0.1, 0.9, MARKERS)
    scale = (1 - DRIFT) / DRIFT
    frequencies = rng.beta(scale * base, scale * (1 - base), (groups, MARKERS))

    def counts(shares: np.ndarray) -> np.ndarray:
        own = shares @ frequencies
        return (rng.random((2, *own.shape), np.float32) < own).sum(axis=0, dtype=np.float32)

    panel = counts(np.eye(groups).repeat(PANEL_PEOPLE, axis=0))
    centred = panel - (mean := panel.mean(axis=0))
    weights = centred.T @ np.linalg.eigh(centred @ centred.T)[1][:, :-groups:-1]
    weights /= (centred @ weights).std(axis=0)
    parts = np.array_split(shares, 1 + len(shares) // 1000)
    return np.vstack([(counts(part) - mean) @ weights for part in parts])


def people_text(shares: np.ndarray, inherited: np.ndarray, seed: int) -> str:
    """A table of the people. Beside the loci, age, sex and ancestry, LDL has a variance of 1."""
    rng, (people, groups) = np.random.default_rng([seed, 3]), shares.shape
    age, male = rng.integers(40, 70, people), rng.integers(2, size=people)
    trait = inherited + rng.normal(0.03 * (age - 55) + 0.3 * male - 0.5 * shares[:, 0])
    columns = {
        "IID": [f"person{number}" for number in range(people)],
        "ancestry": [ANCESTRIES[own.argmax()] if own.max() == 1 else "mixed" for own in shares],
        "LDL": np.char.mod("%.3f", trait),
        "sex": np.where(male, "male", "female"),
        "age": age.astype(str),
    }
    components = np.char.mod("%.4f", projected(shares, rng))
    columns |= {f"PC{number + 1}": components[:, number] for number in range(groups - 1)}
    return "".join("\t".join(row) + "\n" for row in (columns, *zip(*columns.values(), strict=True)))
