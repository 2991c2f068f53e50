"""What a contig's name means. Every reader, scan, release and report asks here.

One number settles it: how many autosomes the species has. As in PLINK, the four numbers after
the last autosome are X, Y, XY and MT.
"""

import re
from functools import lru_cache

HUMAN_AUTOSOMES = 22
_CODED = ("X", "Y", "XY", "M")
_ENDS_OF_X = ("XY", "PAR1", "PAR2")  # diploid in everyone
_HUMAN = (*map(str, range(1, HUMAN_AUTOSOMES + 1)), "X", "Y")
_ALIASES = {
    **{f"0{letter}": letter for letter in "XYZW"},
    **{f"NC_{1 + at:06}": key for at, key in enumerate(_HUMAN)},  # GRCh37 and 38, in RefSeq
    **{f"CM{663 + at:06}": key for at, key in enumerate(_HUMAN)},  # and in GenBank
    **{f"NC_{60925 + at:06}": key for at, key in enumerate(_HUMAN)},  # T2T-CHM13, in RefSeq
    **{f"CP{68277 - at:06}": key for at, key in enumerate(_HUMAN[:-1])},  # and in GenBank
    "CP086569": "Y",
    **dict.fromkeys(("NC_012920", "NC_001807", "J01415", "CP068254"), "M"),
}
_SSF_NUMBERS = {"X": "23", "Y": "24", "M": "25"}


@lru_cache(maxsize=1 << 12)
def contig_key(name: str, autosomes: int = HUMAN_AUTOSOMES) -> str:
    """Equal for all names of a contig: chr2, 02 and NC_000002.12, or a human's 23, 0X and X."""
    key = stored_key(name, autosomes)
    return _ALIASES.get(re.sub(r"\.[0-9]+$", "", key), key)


def stored_key(name: str, autosomes: int = HUMAN_AUTOSOMES) -> str:
    """`contig_key` without the aliases. Ledgers hold hashes of it, so it must never change."""
    bare = re.sub("^0(?=[1-9]$)", "", name.upper().removeprefix("CHR"))
    codes = {str(number): key for number, key in enumerate(_CODED, autosomes + 1)}
    return "M" if bare in ("MT", "0M") else codes.get(bare, bare)


def chromosome_key(name: str, autosomes: int = HUMAN_AUTOSOMES) -> str:
    """`contig_key`, but PLINK's names for the ends of X are X, whose positions they have."""
    return whole_chromosome(contig_key(name, autosomes))


def whole_chromosome(key: str) -> str:
    """The key of the chromosome that the contig with this key is, or is an end of."""
    return "X" if key in _ENDS_OF_X else key


def contigs_of(name: str, autosomes: int) -> tuple[str, ...]:
    """A name for each contig that has this one's `chromosome_key`."""
    return ("X", *_ENDS_OF_X) if chromosome_key(name, autosomes) == "X" else (name,)


def differs_by_sex(name: str, autosomes: int) -> bool:
    """Whether the sexes have different numbers of copies: X, Y, Z and W, but not the ends of X."""
    return _placed_on(name, autosomes) in ("X", "Y", "Z", "W")


def is_haploid(name: str, autosomes: int) -> bool:
    """Whether nobody has more than one copy, which then counts 2: Y, W and MT."""
    return _placed_on(name, autosomes) in ("Y", "W", "M")


def is_in_one_sex(name: str, autosomes: int) -> bool:
    """Whether only one sex has it: Y and W."""
    return _placed_on(name, autosomes) in ("Y", "W")


def ssf_chromosome(name: str, autosomes: int) -> str:
    """As GWAS-SSF writes it. Its numbers for X, Y and MT are human, so others keep the letters."""
    key = chromosome_key(re.sub("(?i)^(chr)?0+(?=[0-9]+$)", "", name), autosomes)
    if autosomes == HUMAN_AUTOSOMES:
        key = _SSF_NUMBERS.get(key, key)
    return "MT" if key == "M" else key if key.isdigit() or key in ("X", "Y", "Z", "W") else name


def _placed_on(name: str, autosomes: int) -> str:
    """An alternative contig such as chrX_KI270880v1_alt has its chromosome's copies."""
    key = contig_key(name, autosomes)
    return match[1] if (match := re.match("0?([XYZW])_", key)) else key
