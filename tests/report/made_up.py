"""Discoveries and associations of any shape, with no scan behind them."""

import numpy as np

from dpdask.inference.traits.estimates import neg_log10_p
from dpdask.privacy.budget import compose
from dpdask.releases.pairs.discovery import Discovery, Finding
from dpdask.releases.traits.association import Association
from dpdask.releases.traits.records import Stretch, Trait, TraitFinding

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


def association(count, chromosomes=("22",), traits=("LDL",), name="rs{}", reach=12, end=2e8):
    """Every second trait is binary. A chromosome of None stands for a table."""
    rng, findings = np.random.default_rng(count), []
    ends = {chrom: int(end / (1 + at / 7)) for at, chrom in enumerate(chromosomes)}
    for index in range(count):
        chrom, z = chromosomes[rng.integers(len(ends))], float(reach * rng.uniform(-1, 1) ** 3)
        error = float(0.02 * 10 ** rng.uniform(0, 2 / (1 + abs(z))))
        findings.append(
            TraitFinding(
                **{"variant": name.format(7919 * index), "trait": traits[index % len(traits)]},
                **{"chrom": chrom, "pos": chrom and int(rng.integers(1, ends[chrom] + 1))},
                **{"effect_allele": chrom and "G", "other_allele": chrom and "A"},
                **{"tau": z / 500, "z": z, "beta": chrom and z * error},
                **{"pvalue": 10 ** -neg_log10_p(z), "neg_log10_p": neg_log10_p(z)},
                standard_error=chrom and error,
                reject=abs(z) > 5.45,
            )
        )
    return Association(
        **{"method": "associate", "alpha": 0.05, "significance": 5e-8, "left_out": ()},
        **{"n_samples": 50_000, "n_features": 10**6, "n_pairs": 10**6, "n_cells": 6000},
        traits=tuple(Trait(name=each, binary=bool(at % 2)) for at, each in enumerate(traits)),
        stretches=tuple(Stretch(chrom=c, start=1, end=end) for c, end in ends.items() if c),
        findings=tuple(findings),
        options={"window": 500_000, "max_pairs": count},
        assumed_public=("every option",),
        assumptions=("The people are unrelated.",),
        privacy=compose(1, 0),
    )
