"""Bytes that people saved, as text."""

import codecs
import gzip
import re
import zlib

from dpdask.errors import DpdaskError, warn
from dpdask.support.files import PathLike, read_bytes, require_file

GZIP_MAGIC = b"\x1f\x8b"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_LINE_END = re.compile(r"\r*\n|\r")


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte-order mark or the pattern of zero bytes shows it."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if start[high:64:2].count(0) > len(start[:64]) // 4 and 0 not in start[low:64:2]:
            return encoding
    return None


def decode_name(raw: bytes) -> str:
    """UTF-8, as the standards ask, or else the Western code page of older tools."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        try:
            return raw.decode("cp1252")
        except UnicodeDecodeError:
            return raw.decode("latin-1")


def decode_stray_bytes(raw: bytes) -> str:
    """UTF-8, with each odd byte read alone, so that one person's cannot change any other text."""
    escaped = raw.decode(errors="surrogateescape")
    return _STRAY_BYTE.sub(lambda byte: decode_name(bytes([ord(byte[0]) & 0xFF])), escaped)


def split_lines(text: str) -> list[str]:
    """At the line ends of any system."""
    plain = text.replace("\r\n", "\n") if "\r" in text else text  # which is far quicker to find
    return _LINE_END.split(text) if "\r" in plain else plain.split("\n")


def read_lines(path: PathLike, encoding: str | None = None) -> list[str]:
    """The lines of a text file that may be gzipped, in any usual encoding and line ending."""
    raw = read_bytes(require_file(path))
    if raw.startswith(GZIP_MAGIC):
        try:
            raw = gzip.decompress(raw)
        except (EOFError, OSError, zlib.error) as error:
            raise DpdaskError(f"{path}: the gzip data is truncated or damaged ({error})") from None
    chosen = encoding or wide_encoding(raw)
    try:
        text = raw.decode(chosen or "utf-8")
    except LookupError:
        raise DpdaskError(f"{encoding!r} is not an encoding that Python knows") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        if chosen:
            raise DpdaskError(f"{path}, line {line}: this is not valid {chosen}") from None
        text = decode_stray_bytes(raw)
        if "\0" not in text:
            warn(f"{path}, line {line}: not UTF-8, so its odd bytes were read as Windows-1252")
    if "\0" in text:
        raise DpdaskError(f"{path}: this is binary data, in no format that dpdask reads")
    return split_lines(text.lstrip("\ufeff").rstrip("\x1a"))


def one_word(name: str) -> str:
    """With an underscore for each run of spaces."""
    return "_".join(name.split())
