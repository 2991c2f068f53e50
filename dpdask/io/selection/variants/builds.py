"""Genome builds: their names, and where a list states its own."""

import os
import re

from dpdask.errors import DpdaskError
from dpdask.io.selection.lines import NameList
from dpdask.support import files
from dpdask.support.text import read_lines

_HUMAN = {
    "NCBI36": "NCBI36|hg18|b36",
    "GRCh37": "GRCh37|hg19|b37|hs37d5|g1k_v37",
    "GRCh38": "GRCh38|hg38|b38|hs38DH|assembly38",
    "T2T-CHM13": r"(T2T-)?CHM13(v2(\.0)?)?|hs1",
}


def build_name(text: str) -> str:
    """One name for hg19, 37 and GRCh37.p13. An unknown one stays as it is."""
    for name, spellings in _HUMAN.items():
        if re.fullmatch(
            rf"({spellings})(\.p[0-9]+)?", f"b{text}" if text.isdigit() else text, re.I
        ):
            return name
    return text


def checked_build(given: object) -> str:
    if not isinstance(given, str | int) or not re.fullmatch(
        r"\w[\w.+/ -]{0,63}", str(given).strip()
    ):
        raise DpdaskError(f"build must be a name such as GRCh38, not {given!r}")
    return build_name(str(given).strip())


def stated_value(header: str, key: str) -> str:
    """Of a line such as #key=value, or YAML's key: value. Empty if there is none."""
    found = re.search(rf"""(?im)^#*{key} *[=:] *["']?([^"'#\n]*)""", header)
    value = found[1].strip() if found else ""
    return "" if value.upper() in ("NR", "NA", "NULL", "NONE", "~") else value


def build_in(header: str, *, harmonised: bool) -> str | None:
    """The build that a list's comments and metadata name, if they name one."""
    keys = ["HmPOS_build"] if harmonised else ["genome_build"]
    for key in [*keys, "genome_assembly"]:
        if value := stated_value(header, key):
            return build_name(value)
    # A VCF names a file or an assembly.
    lines = "\n".join(re.findall(r"(?m)^##reference=.*|\bassembly=[^,>\n]*", header))
    found = [
        name
        for name, spellings in _HUMAN.items()
        if re.search(rf"(?<![a-z0-9])({spellings})(?![0-9])", lines, re.I)
    ]
    return found[0] if len(found) == 1 else None


def metadata_beside(source: NameList) -> str:
    """The text of GWAS-SSF's FILE-meta.yaml, which keeps its name when the table is unzipped."""
    if isinstance(source, str | os.PathLike):
        path = os.fspath(source)
        for name in (f"{path}-meta.yaml", f"{path}.gz-meta.yaml"):
            if files.exists(files.as_url(name)):
                return "\n".join(read_lines(name))
    return ""
