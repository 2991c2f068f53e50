"""A list read in blocks means what it does line by line."""

import gzip
import random

import numpy as np
import pytest

import dpdask
from dpdask.io.reading import line_blocks
from dpdask.io.selection.lines import fingerprint, lines_of
from dpdask.io.selection.variants.entries import SITE, Entry, EntryReader
from dpdask.io.selection.variants.reading import read_variant_list
from dpdask.support.chromosomes import contig_key
from tests.support import write

FORMS = {
    "{name}": "",
    "{contig}:{at}": "",
    "{contig}:{at}:{ref}:{alt}": "",
    "{contig}\t{at}": "",
    "{contig} {at} {ref} {alt}": "",
    "{contig}\t{at}\t{ref},{alt}": "",
    "{contig}\t{name}\t0\t{at}\t{alt}\t{ref}": "",
    "{contig}\t{at}\t{name}\t{ref}\t{alt}": "",
    "{contig}\t{at}\t{name}\t{ref}\t{alt}\t.": "##a\n#CHROM\tPOS\tID\tREF\tALT\tINFO\n",
    "{alt} {ref} {at} {contig}": "alt ref bp chr\n",
}


def text_of(form, rng):
    def line(at):
        odd = rng.random() < 0.2
        fields = {
            "contig": rng.choice(["1", "chr2", "X", *["MT", "GL000.1", "chrUn_x"] * odd]),
            "name": rng.choice(
                [f"rs{at}", f"3:{at}:A:T", *[f"é{at}", f"a{at};b", f"3:{at}_A"] * odd]
            ),
            "ref": rng.choice(["A", "CT", *["t", "*"] * odd]),
            "alt": rng.choice(["G", "G,N", *["*", "<DEL>", "g"] * odd]),
        }
        if form != "{name}" and rng.random() < 0.2:
            fields["name"] = "."
        return form.format(at=at, **fields) + rng.choice(["\n", *["\r\n", " \n", "\n\n"] * odd])

    return FORMS[form] + "".join(map(line, range(1, 300)))


def as_ledgers_know_it(entry):
    if entry.contig is None:
        return entry.name
    name = None if SITE.fullmatch(entry.name) else entry.name
    return name, contig_key(entry.contig), entry.position, entry.ref, sorted(entry.alts)


@pytest.mark.parametrize("form", FORMS)
def test_blocks_agree_with_lines(tmp_path, monkeypatch, form):
    monkeypatch.setattr(line_blocks, "_BLOCK", 900)
    path = write(tmp_path / "list", text_of(form, random.Random(0)).encode())
    reader = EntryReader()
    slow = [(line.place, entry) for line in lines_of("", path) if (entry := reader.entry(*line))]
    fast = read_variant_list(path)
    assert len(fast) == 299
    for at, name in enumerate(fast.names(np.arange(299))):
        site = (
            fast.contigs[fast.contig[at]] or None,
            fast.position[at],
            *fast.changes[fast.change[at]][:2],
        )
        entry = Entry(name, fast.has_id[at], *site, fast.by_id[at])
        assert (f"{fast.prefix} {fast.line[at]}", entry) == slow[at]
    known = [as_ledgers_know_it(entry) for _, entry in slow]
    assert f"variants:{fast.fingerprint}" == fingerprint("variants", known)


def test_any_encoding_and_a_fault_in_a_late_block(tmp_path, monkeypatch):
    monkeypatch.setattr(line_blocks, "_BLOCK", 50)
    names = [*(f"rs{number}" for number in range(99)), "é"]
    text = "\n".join(names)
    for data in (gzip.compress(text.encode()), text.encode("latin-1"), text.encode("utf-16")):
        assert [*read_variant_list(write(tmp_path / "list", data)).names(np.arange(100))] == names
    with pytest.raises(dpdask.DpdaskError, match="line 101: 'rs3' is listed twice"):
        read_variant_list(write(tmp_path / "list", text + "\nrs3"))


@pytest.mark.parametrize("gap", ["\t", "  "])
def test_results_in_blocks_agree_with_lines(tmp_path, monkeypatch, gap):
    rng, rows = random.Random(0), ["SNP CHR BP A1 A2 BETA N"]
    odd = ["", "# a b c d e f", rows[0], '"rs7" 1 7 A G 1 9', "rs8 1 8 A G 1", "rs9 1 9 A G 1 9 9"]
    for at in range(10, 300):
        rows += [
            f"rs{at} 1 {at} {rng.choice('ACT')} G {at} 9",
            *[odd[at // 20 % 6]] * (at % 20 == 0),
        ]
    path = write(tmp_path / "list", "\n".join(rows).replace(" ", gap))
    whole = read_variant_list(path)  # a block that holds the heading is read line by line
    monkeypatch.setattr(line_blocks, "_BLOCK", 200)
    blocks = read_variant_list(path)
    assert len(whole) == 293
    assert (whole.fingerprint, whole.left_out) == (blocks.fingerprint, blocks.left_out)
    assert whole.published.fingerprint == blocks.published.fingerprint
    assert whole.line.tolist() == blocks.line.tolist()
