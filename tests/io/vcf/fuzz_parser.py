"""Mutated VCFs through the compiled parser, against a reading by regular expressions.

It needs bounds checks:

    NUMBA_BOUNDSCHECK=1 python -m tests.io.vcf.fuzz_parser CASES SEED
"""

import gc
import random
import re
import sys
import tempfile
from pathlib import Path

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.io.vcf import calls as gt_parser
from dpdask.io.vcf import lines
from dpdask.support.compiled import compiled_in_place, inlined
from tests import support

CALLS = ["0|0", "0|1", "1/1", "./.", "2|1"] * 6 + ["1", ".", "|0|1", "0/1/2", "0|1:9", "11/0"]
NOISE = b"\t\t\t||//..::0129 -A\r\x00\xff"
CALL = re.compile(rb"[/|]?((?:\.|[0-9]+)(?:[/|](?:\.|[0-9]+))*)(?::.*| *)", re.DOTALL)


def mutated(data, rng, alphabet=NOISE):
    data = bytearray(data)
    for _ in range(rng.choice([0, 1, 1, 2, 5])):
        at = rng.randint(0, len(data))
        data[at : at + rng.randint(0, 2)] = rng.choices(alphabet, k=rng.randint(0, 2))
    return bytes(data[: rng.randint(0, len(data))] if rng.random() < 0.1 else data)


def obvious(row, samples, alleles, ploidy):
    """The calls of a row, or None if it must be refused."""
    cells = row.split(b"\t")
    if len(cells) < samples or b"".join(cells[samples:]).strip(b" "):
        return None
    calls = []
    for cell in cells[:samples]:
        if not (match := CALL.fullmatch(cell)):
            return None
        call = [-1 if part == b"." else int(part) for part in re.split(rb"[/|]", match[1])]
        if max(call) >= alleles or len(call) > ploidy:
            return None
        calls.append(call + [-2] * (ploidy - len(call)))
    return calls


def fuzz_row(rng):
    samples, alleles = rng.choice([1, 2, 3, 9, 70]), rng.choice([2, 3, 3, 12])
    pool, ploidy = rng.choice([CALLS, CALLS[:4]]), rng.choice([2, 2, 3])
    row = mutated("\t".join(rng.choices(pool, k=samples)).encode(), rng)
    before = b"x" * rng.randint(0, 3)  # any alignment, and nothing after the row's end
    out = np.zeros((1, ploidy, samples), rng.choice([np.int8, np.int8, np.int16]))
    layout = np.ones((1, len(lines.COLUMNS)), np.int64)
    layout[0, [lines.START, lines.END, lines.ALLELES]] = len(before), len(before + row), alleles
    text, phased = np.frombuffer(before + row, np.uint8), np.zeros((1, samples), bool)
    problem, *_ = gt_parser.parse_calls(text, layout, samples, out, phased)
    expected = obvious(row, samples, alleles, ploidy)
    assert (None if problem else out[0].T.tolist()) == expected, row
    return expected is not None


def fuzz_file(rng, path):
    """Whatever the damage, a file is read or refused with a message."""
    rows = [support.record(*rng.choices(CALLS[:-1], k=3), alt="G,T") for _ in range(3)]
    rows.append(support.record("1:0,1", "1:.5e-1,2.", ".", alt="G,T", keys="X:DS"))
    rows.append(support.record("1,0,0", "0.,1", ".", keys="GP").replace(".\tGP", "A;END=102\tGP"))
    text = mutated(support.vcf_of("abc", *rows).encode(), rng, NOISE + b"\n\n#,")
    packed = rng.choice([text, support.bgzipped(text, 50), mutated(support.bgzipped(text), rng)])
    try:
        support.read(support.write(path, packed))
    except DpdaskError as error:
        assert str(error).startswith(str(path)), error


def assert_that_bounds_are_checked():
    """In the parser, and in a loop's helpers."""
    at = inlined(lambda row, index: row[index])
    for stray in (
        lambda: lines.site_columns(np.frombuffer(b"22", np.uint8), np.array([[0, 9]])),
        lambda: compiled_in_place(lambda row: at(row, 1))(np.zeros(2)[:1]),
    ):
        try:
            stray()
        except IndexError:
            continue
        raise AssertionError("bounds are not checked; set NUMBA_BOUNDSCHECK=1")


def main(cases, seed):
    gc.set_threshold(100_000)  # the compiler makes many objects
    assert_that_bounds_are_checked()
    rng = random.Random(seed)
    accepted = sum(fuzz_row(rng) for _ in range(cases))
    assert cases / 10 < accepted < 9 * cases / 10
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(cases // 40):
            fuzz_file(rng, Path(folder) / "a.vcf")
    print(f"{cases} rows, of which {accepted} were valid, and {cases // 40} files")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
