"""Checkpoints that `associate` left in each format: a finished scan in 2, and half of one in 3."""

import shutil
from pathlib import Path

import pytest

from dpdask.scan.traits.reading import TraitReader
from tests import support

HERE = Path(__file__).parent
COMMAND = "associate cohort.vcf --phenotypes y.txt --trait y --window 900 --rho 9 --seed 1 --json"


def write_inputs():
    shutil.copy(HERE / "v3" / "cohort.vcf", ".")
    Path("y.txt").write_text("IID y\n" + "".join(f"s{at} {at * 7 % 24}\n" for at in range(24)))


@pytest.mark.parametrize(("version", "left"), [(2, 0), (3, 130)])
def test_it_resumes_for_the_same_calls_alone(tmp_path, cli, monkeypatch, version, left):
    def reading(self, excerpt, *digest_size, read=TraitReader.read):
        scanned.extend(excerpt.features if digest_size else ())
        return read(self, excerpt, *digest_size)

    monkeypatch.chdir(tmp_path)
    write_inputs()
    whole, scanned, vcf = cli(*COMMAND.split()), [], Path("cohort.vcf")
    shutil.copytree(HERE / "scans" / f"format{version}", "work/dpdask-checkpoints")
    vcf.write_text(vcf.read_text().replace("0|0", "0|1", 1))
    support.assert_refused(cli(*COMMAND.split(), "--work-dir", "work"), "made from other data")
    write_inputs()
    monkeypatch.setattr(TraitReader, "read", reading)
    assert (cli(*COMMAND.split(), "--work-dir", "work").out, len(scanned)) == (whole.out, left)
