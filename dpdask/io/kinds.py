"""A file's kind, told from its content. Its name only decides whose errors a damaged file gets."""

from typing import Literal

from dpdask.errors import DpdaskError
from dpdask.io.bgen.opening import is_bgen
from dpdask.io.plink.sets import BED_MAGIC, PLINK_MAGIC
from dpdask.io.reading.line_blocks import ZSTD_MAGIC
from dpdask.io.stores.location import is_zarr
from dpdask.io.stores.zipped import is_zipped_store
from dpdask.io.vcf.transcode import BCF_MAGIC, first_bytes
from dpdask.support import files
from dpdask.support.text import wide_encoding

Kind = Literal["zarr", "zip", "vcf", "bed", "pgen", "bgen", "npy", "table"]
KIND_NAMES: dict[Kind, str] = {
    "zarr": "zarr store",
    "zip": "zipped zarr store",
    "vcf": "VCF or BCF",
    "bed": "PLINK 1 .bed",
    "pgen": "PLINK 2 .pgen",
    "bgen": "BGEN",
    "npy": "NumPy array",
    "table": "table",
}
SET_ENDINGS = (".pgen", ".bed", ".bgen")
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook; save it as xlsx or CSV",
    b"BZh9": "compressed with bzip2; use gzip or bgzip",
    b"\xfd7zXZ": "compressed with xz; use gzip or bgzip",
    ZSTD_MAGIC: "compressed with zstd; use gzip or bgzip",
    b"PAR1\x15": "a Parquet file; read it with pandas and pass the data frame",
}


def kind_of(path: str) -> Kind:
    url = files.as_url(path)
    if files.is_folder(url):
        if not is_zarr(url):
            raise DpdaskError(f"{path}: is a folder, but not a zarr store")
        return "zarr"
    if not files.size_of(files.require_file(path)):
        raise DpdaskError(f"{path}: the file is empty")
    start, name = first_bytes(url), url.lower()
    if is_bgen(start, name):  # first, as it starts with a number that may spell any magic
        return "bgen"
    for magic, description in _UNREADABLE.items():
        if start.startswith(magic):
            raise DpdaskError(f"{path}: is {description}")
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    if start.startswith(PLINK_MAGIC):
        return "bed" if start.startswith(BED_MAGIC) else "pgen"
    if start.startswith(b"PK\x03\x04") and is_zipped_store(path):
        return "zip"
    text = as_text(start)
    if start.startswith(BCF_MAGIC) or text.startswith(("##fileformat=VCF", "#CHROM")):
        return "vcf"
    is_text = "\n" in text and not {"\0", "\ufffd"}.intersection(text[:-1])
    if name.endswith(SET_ENDINGS) and not is_text:
        cause = f"does not start as {'BGEN' if name.endswith('.bgen') else 'PLINK'} genotypes do"
        raise DpdaskError(f"{path}: {cause}; it is truncated, damaged or of another format")
    if name.endswith((".ped", ".tped")):
        raise DpdaskError(f"{path}: is in PLINK's text format; convert it with plink --make-bed")
    # A table may be named anything.
    named_vcf = name.removesuffix(".gz").removesuffix(".bgz").endswith((".vcf", ".bcf"))
    first_line = text.partition("\n")[0]
    if "\n#CHROM\t" in text or (named_vcf and (text[:1] == "#" or "," not in first_line)):
        return "vcf"
    return "table"


def as_text(start: bytes) -> str:
    return start.decode(wide_encoding(start) or "utf-8", "replace").lstrip("\ufeff \t\r\n")
