"""A small cohort, and ways to open it with every option about people."""

from dataclasses import dataclass

from bed_reader import to_bed

from dpdask.compute.job import Job
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from dpdask.io.traits.options import TraitOptions
from tests import support

TABLE = support.genotypes(12, 4, seed=1)
NUMBERS = [str(person + 1) for person in range(12)]
FAMILIES = [str(person // 3 + 1) for person in range(12)]
NAMED = [f"s{person}" for person in range(12)]


@dataclass(frozen=True, kw_only=True)
class AllOptions(TraitOptions, InputOptions):
    pass


def opened(data, **options):
    with Job() as job:
        return Inputs(job).open(data, AllOptions(**options))


def bed(folder, families=NAMED, ids=NAMED, **columns):
    properties = {"fid": families, "iid": ids, "bp_position": [1, 2, 3, 4], **columns}
    to_bed(folder / "a.bed", TABLE, properties)
    return folder / "a.bed"


def vcf(folder, ids=NAMED):
    return support.write(folder / "a.vcf", support.vcf_text(TABLE, ids))


def lines(heading, row, people=range(12)):
    """A file's text, with its people in reverse order."""
    return heading + "".join(f"{row(person)}\n" for person in reversed(people))
