"""Fill the cache of compiled code on two cores, so that no two workers compile one function.

A function that is missed here is compiled by the first test that needs it.
"""

import gc
import multiprocessing
import tempfile
import warnings
from pathlib import Path

import numpy as np

import dpdask
from dpdask.kernels.pairs.genotype import GenotypeKendall
from dpdask.kernels.pairs.grouped.weights import Groups
from dpdask.scan.pairs.scan import in_groups
from tests import support
from tests.io import writers
from tests.kernels.pairs.test_carriers import tile_of

QUESTION = {"rho": 1, "seed": 0}
COUNTS, NUMBERS = support.linked(300, 700, seed=0).T, support.with_strong_pairs(40, 5)


def readers_traits_and_measurements():
    cohort = writers.Cohort.of(support.genotypes(40, 30, missing=0.01))
    with tempfile.TemporaryDirectory() as folder:
        for name, write in writers.WRITERS.items():
            support.read(write(Path(folder, name), cohort))
        vcf = support.write(Path(folder, "a.vcf"), support.vcf_text(COUNTS[:, :9]))
        trait = "IID y\n" + "".join(f"s{i} {i % 7}\n" for i in range(len(COUNTS)))
        people = support.write(Path(folder, "people.txt"), trait)
        dpdask.associate(vcf, phenotypes=people, trait="y", **QUESTION)
        dosages = support.vcf_of("ab", support.record("0.1", "1", keys="DS"))
        support.read(support.write(Path(folder, "b.vcf"), dosages))
    for options in ({}, {"kernel": "spearman"}, {"kernel": "covariance", "bounds": (-3, 3)}):
        dpdask.relevance_test(NUMBERS, threshold=0.1, method="bootstrap", **options, **QUESTION)


def pairs_of_variants():
    for options in ({}, {"rare": True, "measure": "r2"}, {"strata": np.arange(300) % 2}):
        dpdask.discover(COUNTS, threshold=0.1, ploidy=2, **options, **QUESTION)
    dpdask.relevance_test(COUNTS, threshold=0.1, min_distance=2, **QUESTION)
    dpdask.relevance_test(COUNTS, threshold=0.1, method="split", **QUESTION)
    many, groups = support.linked(9000, 70, seed=0), Groups(np.arange(9000) % 2, 2)
    for kernel in (GenotypeKendall(), in_groups(GenotypeKendall(), groups)):
        support.handed_over(tile_of(many, many, 0, kernel), len(many), 0, 0)


if __name__ == "__main__":
    gc.disable()  # the compiler makes many objects
    warnings.simplefilter("ignore", dpdask.DpdaskWarning)
    other = multiprocessing.get_context("fork").Process(target=readers_traits_and_measurements)
    other.start()
    pairs_of_variants()
    other.join()
    raise SystemExit(other.exitcode)
