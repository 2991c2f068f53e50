"""The lines of a text file that people saved, without holding them all."""

from collections.abc import Iterator

from dpdask.errors import DpdaskError, warn
from dpdask.io.reading.line_blocks import blocks_of
from dpdask.support.files import PathLike, require_file
from dpdask.support.text import decode_stray_bytes, read_lines, split_lines, wide_encoding


def stream_lines(path: PathLike) -> Iterator[str]:
    """As `read_lines` gives them."""
    require_file(path)
    count, warned = 0, False
    for block in blocks_of(str(path)):
        if not count and wide_encoding(block):
            yield from read_lines(path)
            return
        if b"\0" in block:
            raise DpdaskError(f"{path}: this is binary data, in no format that dpdask reads")
        try:
            text = block.decode()
        except UnicodeDecodeError as error:
            text, line = decode_stray_bytes(block), count + block.count(b"\n", 0, error.start) + 1
            if not warned:
                warn(f"{path}, line {line}: not UTF-8, so its odd bytes were read as Windows-1252")
            warned = True
        lines = split_lines(text.removesuffix("\x1a\n") if text.endswith("\x1a\n") else text)
        count += len(lines) - 1
        yield from lines if lines[-1] else lines[:-1]
