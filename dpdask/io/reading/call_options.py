"""Public rules for reading genotypes: their calls, their chromosomes and a BGEN's people."""

from dataclasses import dataclass
from typing import Annotated

from dpdask.errors import DpdaskError, check_choice, check_count, check_number
from dpdask.support.declared import Help, Options, PathLike


@dataclass(frozen=True, kw_only=True)
class CallOptions(Options):
    heading = "Genotypes"

    hard_call_threshold: Annotated[
        float, Help("A dosage further than this from a whole number is missing.", "D")
    ] = 0.1
    half_calls: Annotated[
        str | None, Help("What a VCF's 0/. is: missing or haploid. Default: missing.", "RULE")
    ] = None
    missing_calls: Annotated[
        str, Help("What a missing call counts as: missing, or reference (homozygous).", "RULE")
    ] = "missing"
    autosomes: Annotated[
        int | None, Help("How many autosomes the species has. Default: the file's, or 22.", "N")
    ] = None
    bgen_sample: Annotated[
        PathLike | None,
        Help("The .sample file of every BGEN, if it has another name.", "FILE", file=True),
    ] = None
    bgen_chromosome: Annotated[
        str | None,
        Help("The chromosome where a BGEN leaves it blank, or from-name for each file's.", "CHROM"),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        threshold = check_number("hard_call_threshold", self.hard_call_threshold, below=0.5)
        if threshold < 0:
            raise DpdaskError(f"hard_call_threshold must not be negative, but it is {threshold:g}")
        self._set("hard_call_threshold", threshold)
        check_choice("missing_calls", self.missing_calls, ("missing", "reference"))
        if self.autosomes is not None:
            self._set("autosomes", check_count("autosomes", self.autosomes))
        if self.half_calls is not None:
            check_choice("half_calls", self.half_calls, ("missing", "haploid"))
        if self.bgen_chromosome is not None:
            self._set("bgen_chromosome", name := str(self.bgen_chromosome))  # it may be a number
            if name.split() != [name]:
                raise DpdaskError(f"bgen_chromosome takes one name, such as 21, but it is {name!r}")
