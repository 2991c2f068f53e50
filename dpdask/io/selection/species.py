"""Settling an input's number of autosomes, on which the meaning of its contigs' names depends."""

from collections.abc import Sequence
from dataclasses import replace

from dpdask.errors import warn
from dpdask.io.data.autosomes import agreed_autosomes
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Sites
from dpdask.support.chromosomes import HUMAN_AUTOSOMES, contig_key

_NO_CODES = 10**9  # with so many autosomes, every number stands for itself


def with_autosomes(dataset: Dataset, given: int | None, *, may_infer: bool) -> Dataset:
    """With the count that is declared or given, or else inferred, or else that of humans.

    A file that spells out X or Z beside its 23 and 24 does not use PLINK's numbers for them.
    Inferring so needs one file's contigs, and those must be public: under a variant list, one
    person's variant may be all that a contig holds.
    """
    if not isinstance(sites := dataset.feature_names, Sites):
        return dataset
    count = declared = agreed_autosomes([(dataset.origin, dataset.declared_autosomes)], given)
    if declared is None:
        numbers, letter = _numbers_and_letter(sites.contigs)
        if may_infer and letter and {23, 24} <= numbers:
            count = next(n for n in range(24, _NO_CODES) if numbers.isdisjoint(range(n + 1, n + 5)))
            warn(
                f"{dataset.origin}: has {letter} beside 23 and 24, so it is taken to have {count} "
                "autosomes; give their number in --autosomes, which is 22 for humans"
            )
        else:
            warn_of_other_species(dataset.origin, sites.contigs)
    notes = (*dataset.notes, ("autosomes", str(count))) if count else dataset.notes
    return replace(
        dataset, declared_autosomes=declared, autosomes=count or HUMAN_AUTOSOMES, notes=notes
    )


def warn_of_other_species(origin: str, contigs: Sequence[str]) -> None:
    """Warn if contigs that are read as a human's look like another species'."""
    numbers, letter = _numbers_and_letter(contigs)
    if 27 in numbers or (letter and 23 in numbers):
        sign = "a chromosome 27" if 27 in numbers else f"both 23 and {letter}"
        warn(
            f"{origin}: has {sign}, but 23 to 26 are taken for X, Y, XY and MT, as in humans; "
            "give the species' number of autosomes in --autosomes"
        )


def _numbers_and_letter(contigs: Sequence[str]) -> tuple[set[int], str | None]:
    """The chromosomes that are named by a number, and X or Z if it is named by its letter."""
    keys = {contig_key(name, _NO_CODES) for name in contigs}
    numbers = {int(key) for key in keys if key.isdecimal() and len(key) < 4}
    return numbers, min(keys & {"X", "Z"}, default=None)
