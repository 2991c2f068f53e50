"""What the columns of a table of results mean, by the names that each program gives them."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dpdask.errors import DpdaskError, check_choice, check_texts, suggestion, warn

Roles = dict[str, tuple[int, ...]]  # for each, its columns; a row's first with a value counts

# Names as `plain_name` writes them.
_NAMES = {
    "id": "VARIANT HM_RSID RSID RS_ID RS RS_NUMBER ID SNP SNPID SNP_ID MARKERID MARKERNAME MARKER "
    "HM_VARIANT_ID VARIANT_ID",
    "chrom": "CHROM CHR CHROMOSOME CHR_NAME CHR_ID",
    "pos": "POS BP POSITION BASE_PAIR_LOCATION CHR_POSITION CHR_POS PS",
    "effect": "EFFECT_ALLELE EA A1 RISK_ALLELE TESTED_ALLELE CODED_ALLELE",
    "other": "OTHER_ALLELE NON_EFFECT_ALLELE NONEFFECT_ALLELE NEA OA A2 A0 ALLELE0 OMITTED AX "
    "HM_INFEROTHERALLELE",
    "ref": "REF REF_ALLELE REFERENCE REFERENCE_ALLELE",
    "alt": "ALT ALT_ALLELE ALTERNATE ALTERNATE_ALLELE ALTERNATIVE_ALLELE ALT1",
    "beta": "BETA EFFECT B LOG_OR LOGOR",
    "or": "OR ODDS_RATIO HR HAZARD_RATIO",
    "trait": "TRAIT DISEASE_TRAIT",
}
_NAMEABLE = tuple(_NAMES)
_NAMES |= {
    "risk": "STRONGEST_SNP_RISK_ALLELE",
    "or_or_beta": "OR_OR_BETA",
    "interval": "95_CI_TEXT",
    "provisional": "PROVISIONAL_REF",
    "test": "TEST",
    "weight": "EFFECT_WEIGHT",
    "haplotype": "IS_HAPLOTYPE",
    "diplotype": "IS_DIPLOTYPE",
    "interaction": "IS_INTERACTION",
    "dominant": "IS_DOMINANT",
    "recessive": "IS_RECESSIVE",
}
# The catalogs add these on one build and strand. They replace the authors' own, even where empty.
_HARMONISED = {
    "chrom": "HM_CHR HM_CHROM",
    "pos": "HM_POS",
    "effect": "HM_EFFECT_ALLELE",
    "other": "HM_OTHER_ALLELE",
    "beta": "HM_BETA",
    "or": "HM_ODDS_RATIO",
}
_ALLELES, _SITE = ("effect", "other", "ref", "alt"), ("chrom", "pos")
_ONLY_SAIGE = {"MARKERID", "AC_ALLELE2", "AF_ALLELE2"}
_ONLY_METAL = {"MARKERNAME", "FREQ1", "DIRECTION"}
_KNOWN = {name for names in (*_NAMES.values(), *_HARMONISED.values()) for name in names.split()}
_KNOWN |= {"GENPOS", "ALLELE1", "ALLELE2"}
_A_VALUE = re.compile(r"[-+.0-9]*[0-9]|rs[0-9]+|\w+:[0-9]+(:.*)?")
_BASES = re.compile(r"[ACGT]+([,/][ACGT]+)*", re.I)
_OF_POSITIONS = re.compile(r"(?<![A-Z])(POS|POSITION|BP|START)(?![A-Z])")


class Heading(NamedTuple):
    cells: Sequence[str]  # as written
    roles: Roles

    @property
    def names(self) -> list[str]:
        return list(map(plain_name, self.cells))

    def __str__(self) -> str:
        shown = ((role, at) for role in (*_NAMEABLE, "risk") for at in self.roles.get(role, ()))
        return ", ".join(f"{role}={self.cells[at]}" for role, at in shown)


def named_columns(given: object) -> dict[str, str]:
    """What a user said of the columns, as role=NAME with commas between, or as a mapping."""
    pairs = (
        [f"{role}={name}" for role, name in given.items()] if isinstance(given, Mapping) else given
    )
    named: dict[str, str] = {}
    for text in check_texts("variant_columns", pairs):
        for pair in re.split(r",\s*(?=\w+\s*=)", text):
            role, _, name = map(str.strip, pair.partition("="))
            if not name:
                raise DpdaskError(f"variant_columns must be like effect=A2,other=A1, not {text!r}")
            check_choice("a role in variant_columns", role, _NAMEABLE)
            if named.setdefault(role, name) != name:
                raise DpdaskError(f"variant_columns gives {role!r} two columns")
    return named


def plain_name(cell: str) -> str:
    return re.sub("[^A-Z0-9]+", "_", cell.upper()).strip("_")


def known_names(cells: Sequence[str]) -> int:
    return len(_KNOWN.intersection(map(plain_name, cells)))


def is_heading(cells: Sequence[str], named: Mapping[str, str]) -> bool:
    """Whether a line names columns, and is no row that happens to hold a word such as SNP."""
    known = _KNOWN | {plain_name(name) for name in named.values() if not name.isdigit()}
    return not known.isdisjoint(map(plain_name, cells)) and not any(map(_A_VALUE.fullmatch, cells))


def read_heading(
    place: str, cells: Sequence[str], rows: Sequence[Sequence[str]], named: Mapping[str, str]
) -> Heading:
    """`rows` are the first few, and `named` is what the user said of the columns."""
    names = list(map(plain_name, cells))
    if "FORMAT" in names and "REF" in names:  # a VCF's people follow, and one may be called A1
        cells, names = cells[: names.index("FORMAT")], names[: names.index("FORMAT")]
    given = {role: _column(place, cells, name) for role, name in named.items()}
    taken = {at for columns in given.values() for at in columns}
    roles = _by_name(["" if at in taken else name for at, name in enumerate(names)])
    if "effect" in given:
        effect = roles.pop("effect", ())
        if "other" not in given and not roles.get("other"):  # as when A2 is named, beside A1
            numbered = (at for at, name in enumerate(names) if name in ("ALLELE1", "ALLELE2"))
            roles["other"] = effect or tuple(at for at in numbered if at not in taken)
    if "beta" in given or "or" in given:
        roles["beta"] = roles["or"] = ()
    roles = {role: columns for role, columns in (roles | given).items() if columns}
    if not all(role in roles for role in _SITE):
        roles = {role: columns for role, columns in roles.items() if role not in _SITE}
    heading = Heading(cells, roles)
    _check_roles(place, heading)
    _check_unread(place, heading, rows, given)
    return heading


def _column(place: str, cells: Sequence[str], name: str) -> tuple[int, ...]:
    if name.lower() == "none":
        return ()
    if name.isdigit() and 1 <= int(name) <= len(cells):
        return (int(name) - 1,)
    for spelling in (str, plain_name):
        if spelling(name) in (spelled := list(map(spelling, cells))):
            return (spelled.index(spelling(name)),)
    raise DpdaskError(f"{place}: there is no column {name!r}{suggestion(name, cells)}")


def _by_name(names: Sequence[str]) -> Roles:
    def columns(wanted: str) -> tuple[int, ...]:
        return tuple(at for each in wanted.split() for at, name in enumerate(names) if name == each)

    roles = {role: columns(wanted) for role, wanted in _NAMES.items()}
    roles["pos"] = roles["pos"] or columns("GENPOS")  # regenie's; BOLT-LMM's is in morgans
    roles["alt"] = roles["alt"][:1]
    roles["other"] = roles["other"][:1] + columns("HM_INFEROTHERALLELE")
    first, second, held = columns("ALLELE1"), columns("ALLELE2"), set(names)
    if not roles["effect"]:
        if "ALLELE0" in held:  # regenie, BOLT-LMM and GEMMA
            roles["effect"] = first
        elif first and second and bool(held & _ONLY_SAIGE) != bool(held & _ONLY_METAL):
            pair = (second, first) if held & _ONLY_SAIGE else (first, second)
            roles["effect"], roles["other"] = pair
    if (reference := columns("REFERENCE_ALLELE")) and not roles["alt"]:
        # Not the genome's: GWAMA's name for the effect allele, and early PGS files' for the other.
        role = "effect" if "RS_NUMBER" in held else "other"
        roles["ref"], roles[role] = (), roles[role] + reference
    if "HM_EFFECT_ALLELE" in held:  # the authors' effect may be for the other allele
        roles["beta"] = roles["or"] = roles["other"] = ()
    return roles | {role: at for role, wanted in _HARMONISED.items() if (at := columns(wanted))}


def _check_roles(place: str, heading: Heading) -> None:
    cells, roles = heading
    for role in (*_SITE, "effect", "ref"):
        if len(roles.get(role, ())) > 1:
            first, second = (cells[at] for at in roles[role][:2])
            raise _unclear(place, f"is {role!r} the column {first} or {second}?", f"{role}={first}")
    if roles.keys().isdisjoint(("id", "pos", "risk")):
        raise _unclear(place, "which columns say the variant?", "id=NAME, or chrom=NAME,pos=NAME")
    if "effect" not in roles and roles.keys() & _ALLELES != {"ref", "alt"}:
        for role in (role for role in _ALLELES if role in roles):
            beside = cells[roles[role][0]]
            raise _unclear(place, f"which allele counts, beside {beside}?", "effect=NAME")


def _check_unread(
    place: str, heading: Heading, rows: Sequence[Sequence[str]], given: Roles
) -> None:
    """Ask about a column of alleles or positions that is needed, and warn of one that is not."""
    (cells, roles), names = heading, heading.names
    # A column called Effect may hold the effect allele.
    read = {at for role, columns in roles.items() if role != "beta" for at in columns}
    has_effects = not roles.keys().isdisjoint(("beta", "or"))
    has_alleles = {"effect", "other"} <= roles.keys() or "risk" in roles
    has_alleles |= "ref" in roles and ("effect" in roles or not has_effects)
    for at in (at for at in range(len(cells)) if at not in read):
        values = [row[at] for row in rows if at < len(row) and row[at] not in ("", ".", "NA")]
        if at == 2 == len(cells) - 1 and all("," in each for each in values):
            continue  # bcftools' targets
        if 2 * sum(map(bool, map(_BASES.fullmatch, values))) > len(values):
            if not has_alleles and given.keys().isdisjoint(_ALLELES):
                question = f"what are the alleles in the column {cells[at]}?"
                raise _unclear(place, question, "effect=NAME,other=NAME, or effect=none")
            what, is_spare = "alleles", names[at] in _KNOWN
        elif _OF_POSITIONS.search(names[at]) and values and all(map(str.isdigit, values)):
            what, is_spare = "positions", names[at] in _KNOWN and "pos" in roles
        else:
            continue
        if not is_spare and not given:
            warn(
                f"{place}: the column {cells[at]} seems to hold {what}, and is not read; "
                "--variant-columns says which to read"
            )


def _unclear(place: str, question: str, cure: str) -> DpdaskError:
    return DpdaskError(f"{place}: unclear heading: {question} Say so with --variant-columns {cure}")
