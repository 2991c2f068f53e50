"""Discoveries of any shape, with no scan behind them."""

import numpy as np

from dpdask.privacy.budget import compose
from dpdask.releases.discovery import Discovery, Finding

HUMAN = [f"chr{name}" for name in (*range(1, 23), "X", "Y", "M")]
HOSTILE = "</td><script>document.title='run'</script>$x_$ -->\x1b[2J\n\u202e基因"


def discovery(count, chromosomes=("22",), name="rs{}", span=(16e6, 50e6), threshold=0.2, **options):
    rng, findings = np.random.default_rng(count), []
    for index in range(count):
        where = [chromosomes[each] for each in rng.integers(len(chromosomes), size=2)]
        positions = sorted(rng.uniform(*span, 2))
        at = [chrom and int(pos) for chrom, pos in zip(where, positions, strict=True)]
        names = [name.format(7 * index + i, at=f"{where[i]}:{at[i]}") for i in (0, 1)]
        estimate = float(rng.uniform(0.05, 1))
        lower = max(0.0, estimate - float(rng.uniform(0.1, 0.3)))
        findings.append(
            Finding(
                **dict(zip(("a", "b", "chrom_a", "chrom_b"), names + where, strict=True)),
                **{"pos_a": at[0], "pos_b": at[1], "tau": None, "tau_lower": None},
                **{"estimate": estimate, "r2": estimate, "lower_bound": lower, "r2_lower": lower},
                sign=int(rng.choice([-1, 1])),
                pvalue=min(1.0, 0.05 * 10 ** (30 * (threshold - lower))),
                reject=lower > threshold,
            )
        )
    return Discovery(
        **{"method": "discover", "measure": "r2", "threshold": threshold, "alpha": 0.05},
        **{"n_samples": 2504, "n_selection": 1252, "n_features": 900, "n_pairs": 404_550},
        n_cells=5000,
        findings=tuple(findings),
        options={"window": 100_000, **options},
        assumed_public=("every option",),
        assumptions=("The sample is large.",),
        privacy=compose(1, 0),
    )
