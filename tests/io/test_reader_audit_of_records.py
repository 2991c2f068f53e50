"""With a variant list, one person may add or remove whole records and alleles, and moves nobody.

Each file here has only the alleles that somebody in it carries, as a caller writes them.
"""

import random
import warnings
from collections import Counter
from itertools import chain

import numpy as np
import pytest

import dpdask
from dpdask.compute.job import Job
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from dpdask.kernels.floats import as_floats
from tests.io.writers import Cohort, lines, vcf_with_header, write_bed
from tests.support import write

PEOPLE, POSITIONS = "abcd", range(1, 31)
CHANGES = {"G": ("A", "G"), "T": ("A", "T"), "ins": ("A", "AC"), "del": ("AC", "A")}
PROVISIONAL = '##INFO=<ID=PR,Number=0,Type=Flag,Description="Provisional reference allele">\n#CHROM'


def rsid(position, allele):
    return f"rs{10 * position + list(CHANGES).index(allele)}"


def carried(calls):
    """The alleles other than the reference's A, the commonest first."""
    return [a for a, _ in Counter(chain(*calls)).most_common() if a in CHANGES]


def vcf(stem, sites, split=False, by_frequency=False):
    rows = [("1", 999, ".", "A", "G", *"...", "GT", *["0/1"] * len(PEOPLE))]
    for at, calls in zip(POSITIONS, sites, strict=True):
        for alts in filter(None, [[a] for a in carried(calls)] if split else [carried(calls)]):
            tail = "C" if "del" in alts else ""
            texts = {"A": "A" + tail} | {
                a: "A" if a == "del" else CHANGES[a][1] + tail for a in alts
            }
            held = [[a if a in (*alts, ".") else "A" for a in call] for call in calls]
            order = sorted(texts, key=lambda a: -by_frequency * [*chain(*held)].count(a))
            codes = {".": "."} | {allele: str(number) for number, allele in enumerate(order)}
            ref, *others = map(texts.get, order)
            name = ";".join(rsid(at, allele) for allele in alts)
            cells = ("/".join(map(codes.get, call)) for call in held)
            rows.append(("1", at, name, ref, ",".join(others), *"...", "GT", *cells))
    text = vcf_with_header(PEOPLE, *lines(rows).splitlines())
    return write(stem.with_suffix(".vcf"), text.replace("#CHROM", PROVISIONAL, int(by_frequency)))


def bed(stem, sites):
    """As PLINK 1.9 writes a split VCF: the minor allele counts, and is 0 if nobody carries it."""
    columns, records = [np.ones(len(PEOPLE))], [("1", 999, "1:999", "A", "G")]
    for at, calls in zip(POSITIONS, sites, strict=True):
        for allele in carried(calls):
            counts = np.array([np.nan if "." in c else (c * 2)[:2].count(allele) for c in calls])
            ref, alt = CHANGES[allele]
            if np.nansum(counts - 1) > 0:
                counts, ref, alt = 2 - counts, alt, ref
            columns.append(counts)
            records.append(("1", at, rsid(at, allele), ref, alt if np.nansum(counts) else "0"))
    return write_bed(stem, Cohort(np.array(columns).T, PEOPLE, records))


def split_vcf(stem, sites):
    return vcf(stem, sites, split=True)


def provisional_vcf(stem, sites):
    return vcf(stem, sites, by_frequency=True)


def entries(rng, at):
    """A few of the ways to list something at this position."""
    allele = rng.choice(list(CHANGES))
    ref, alt = CHANGES[allele]
    sure = [f"1 {at} {rsid(at, allele)} {ref} {alt}", f"1:{at}:{ref}:{alt}"]
    plain = [*sure, rng.choice([rsid(at, allele), f"1:{at}", f"1:{at}:T:A", f"1:{at}:A:G,T"])]
    name, (effect, other) = rsid(at, allele), rng.sample([ref, alt], 2)
    # A table of results needs a row that matches, and every file has the site at 999.
    results = [
        f"SNP CHR BP A1 A2\n{name} 1 {at} {effect} {other}\n. 1 999 G A",
        f"SNP CHR BP A1\n{name} 1 {at} {effect}\n. 1 999 G",
        f"SNP A1 A2\n{name} {effect} {other}\n1:999 G A",
        f"SNP A1\n{name} {rng.choice('AGT')}\n1:999 G",
        f"CHROM POS ID REF ALT A1\n1 {at} {name} {ref} {alt} {ref}\n1 999 . A G G",
    ]
    return [*plain, *rng.sample(results, 2)]


def seen(inputs, paths, entry, missing_calls):
    """What is public, and the values. None if the entry is refused."""
    try:
        with warnings.catch_warnings(action="ignore"):
            dataset = inputs.open(
                paths, InputOptions(variants=entry.splitlines(), missing_calls=missing_calls)
            )
    except dpdask.DpdaskError:
        return None
    feature = np.arange(1)
    return (dataset.names(feature), dataset.assumed), as_floats(dataset.values(feature))[0]


def call(rng, pool):
    return rng.choices(pool, k=rng.choice([1, 2, 2, 2]))


def are_tied(values):
    return len(set(values[~np.isnan(values)])) < 2


# The files of an input, and whether `convert` makes one store of them first.
INPUTS = {
    "vcf": ([vcf], False),
    "split vcf": ([split_vcf], False),
    "bed": ([bed], False),
    "provisional vcf": ([provisional_vcf], False),
    "overlapping vcfs": ([vcf, split_vcf], False),
    "overlapping formats": ([bed, vcf], False),
    "store of vcfs": ([split_vcf, vcf], True),
    "store of formats": ([bed, split_vcf], True),
}


@pytest.mark.parametrize("name", INPUTS)
def test_one_persons_records_and_alleles_change_only_their_own_values(tmp_path, name):
    writers, converts = INPUTS[name]
    rng, every = random.Random(0), ["A", ".", *CHANGES]
    pools = [["A", "A", *rng.sample(every, 2)] for _ in POSITIONS]
    ours, theirs, compared = [], [], Counter()
    for number, writer in enumerate(writers):  # each file has calls of its own
        others = [[call(rng, pool) for _ in PEOPLE[1:]] for pool in pools]
        for side, paths, pool in (("a", ours, ["A", "A", *every]), ("b", theirs, every)):
            sites = [[call(rng, pool), *calls] for calls in others]
            paths.append(writer(tmp_path / f"{side}{number}", sites))
    for side, paths in (("a", ours), ("b", theirs)) if converts else ():
        dpdask.convert(paths, store := tmp_path / f"{side}.zarr")
        paths[:] = [store]
    with Job() as job:
        # A VCF is converted whole if several analyses share it, and else at the listed sites.
        whole, listed = Inputs(job, reused=[tuple(ours), tuple(theirs)]), Inputs(job)
        for position, entry in ((at, each) for at in POSITIONS for each in entries(rng, at)):
            inputs = whole if position % 5 else listed
            # Where REF is not known, the list must know it, and T:A does not.
            may_fill = not entry.endswith("T:A") or {*writers} <= {vcf, split_vcf}
            rule = rng.choice(["missing", "reference"]) if may_fill else "missing"
            one, other = (seen(inputs, paths, entry, rule) for paths in (ours, theirs))
            if not one or not other:
                continue
            (public, values), (public_too, changed) = one, other
            assert public == public_too, entry
            if public[1]:  # the release states that the order of the alleles is public
                continue
            compared[rule] += 1
            compared["results"] += "\n" in entry
            if not np.array_equal(values[1:], changed[1:], equal_nan=True):
                # The one exception: whether the input holds a site at which the others are alike.
                assert rule == "missing" and are_tied(values[1:]) and are_tied(changed[1:]), entry
    assert min(compared[each] for each in ("missing", "reference", "results")) > len(POSITIONS) / 10


def test_a_carrier_who_makes_an_indel_doubtful_does_not_hand_it_to_a_later_file(tmp_path):
    def sites(*calls):
        return [list(calls)] * len(POSITIONS)

    later = vcf(tmp_path / "later", sites(*[["A", "del"]] * 4))
    entry, others = f"SNP A1 A2\n{rsid(1, 'del')} A AC", [["del", "del"], ["del", "A"], ["A", "A"]]
    with Job() as job:
        without, with_carrier = (
            seen(
                Inputs(job),
                [vcf(tmp_path / own, sites(["A", own], *others)), later],
                entry,
                "missing",
            )
            for own in ("A", "ins")
        )
    assert without[1].tolist() == [0, 2, 1, 0]
    assert with_carrier is None


@pytest.mark.parametrize("entry", ["SNP CHR BP A1 A2\n{} 1 1 AC A", "SNP A1 A2\n{} AC A"])
def test_an_insertion_that_a_store_dropped_for_one_carriers_deletion_is_refused(tmp_path, entry):
    first = bed(tmp_path / "a", [[["A", "del"], *[["A", "A"]] * 3]] * len(POSITIONS))
    later = vcf(tmp_path / "b", [[["A", "ins"]] * 4] * len(POSITIONS))
    dpdask.convert([first, later], store := tmp_path / "a.zarr")
    with Job() as job, pytest.raises(dpdask.DpdaskError, match="made from overlapping files"):
        Inputs(job).open(store, InputOptions(variants=entry.format(rsid(1, "ins")).splitlines()))
