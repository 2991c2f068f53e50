"""The chromosome of a BGEN that leaves it blank, as UK Biobank's haplotype files do."""

import os
import re
from dataclasses import replace

from dpdask.errors import DpdaskError, warn
from dpdask.io.data.genotypes import Sites
from dpdask.support.chromosomes import HUMAN_AUTOSOMES, contig_key

FROM_NAME = "from-name"
_IN_NAME = re.compile(r"(?<![a-z0-9])c(?:hr)?([0-9]{1,2}|XY|[XYZW]|MT|M)(?![a-z0-9])", re.I)


def with_chromosome(path: str, sites: Sites, given: str | None, autosomes: int | None) -> Sites:
    """Variants that name their chromosome keep it."""
    if "" not in sites.contigs:
        return sites
    blank = sites.contigs.index("")
    if given is None:
        warn(
            f"{path}: its variants name no chromosome, so they are taken to lie on one that no "
            f"other file or list has; give --bgen-chromosome, with its name or {FROM_NAME}"
        )
    chromosome = "0" if given is None else _chosen(path, given, autosomes or HUMAN_AUTOSOMES)
    contigs = [name or chromosome for name in sites.contigs]
    return replace(sites, contigs=contigs, blank_contig=blank if given is None else None)


def _chosen(path: str, given: str, autosomes: int) -> str:
    in_name = {contig_key(each, autosomes) for each in _IN_NAME.findall(os.path.basename(path))}
    if given == FROM_NAME:
        if len(in_name) != 1:
            raise DpdaskError(
                f"{path}: --bgen-chromosome {FROM_NAME} needs one chromosome in the file's name, "
                "such as chr21 or c21"
            )
        return in_name.pop()
    if len(in_name) == 1 and contig_key(given, autosomes) not in in_name:
        warn(
            f"{path}: is read as chromosome {given}, though its name says {in_name.pop()}; "
            f"--bgen-chromosome {FROM_NAME} gives each file its own"
        )
    return given
