"""Simulated cohorts for the benchmarks, each made on first use."""

import subprocess
import sys
from pathlib import Path

from measure import run

from dpdask.io.vcf.bgzf import BGZF_END, bgzip

SCRIPT = Path(__file__).parents[1] / "data_prep/simulate_cohort.py"


def cohort(folder: Path, variants: int, **options: float) -> Path:
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    path = folder / f"cohort-{variants}{''.join(flags)}.vcf.gz"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        run(sys.executable, SCRIPT, path, "--variants", variants, *flags)
    return path


def as_bed(vcf: Path) -> Path:
    prefix = vcf.with_name(vcf.name.removesuffix(".vcf.gz"))
    if not (bed := Path(f"{prefix}.bed")).exists():
        run("plink2", "--vcf", vcf, "--make-bed", "--out", prefix)
    return bed


def tenfold(vcf: Path) -> Path:
    """Its chromosome 22 ten times over, as chromosomes 10 to 19."""
    if (path := vcf.with_name(f"tenfold-{vcf.name}")).exists():
        return path
    with open(partial := f"{path}.partial", "wb") as file:
        for copy in range(10):
            with subprocess.Popen(["bgzip", "-dc", vcf], stdout=subprocess.PIPE) as text:
                header = b""
                while b"#CHROM" not in header:
                    header += text.stdout.readline()
                file.write(b"" if copy else bgzip(header.replace(b"##contig=<ID=22>\n", b"")))
                while lines := text.stdout.read(1 << 22) + text.stdout.readline():
                    renamed = (b"\n" + lines).replace(b"\n22\t", b"\n1%d\t" % copy)[1:]
                    file.write(bgzip(renamed))
        file.write(BGZF_END)
    return Path(partial).rename(path)
