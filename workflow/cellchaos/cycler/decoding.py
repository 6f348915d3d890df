"""The text of a cycler's file: unpacked, decoded, and freed of quotation marks around its rows."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from cellchaos.errors import InputError
from cellchaos.sheets.text import NotTextError, decoded, read_bytes, with_plain_newlines

MAX_BYTES = 1_000_000_000
HEAD = 500_000  # characters, within which the header is sought
_GZIP_SIGNATURE = b"\x1f\x8b"
_SIGNATURES = 24  # bytes, within which a binary file or UTF-16 has a zero
_CHINESE = "gb18030"
_BINARY = {
    ".mpr": "galvani or yadg",
    ".nda": "NewareNDA",
    ".ndax": "NewareNDA",
    ".res": "cellpy or galvani",
}
_QUOTED_ROW = re.compile(r'^"([^"\n]*(?:""[^"\n]*)*)"[,;\t]*$', re.MULTILINE)
_SEVERAL_CELLS = re.compile("[,;\t]")


def readings(path: Path) -> Iterator[str]:
    """The file's text in each encoding that it may have, the likeliest first."""
    raw = _unpacked(path, read_bytes(path, MAX_BYTES))
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if not is_utf16 and b"\0" not in raw[:_SIGNATURES]:
        raw = raw.replace(b"\0", b" ")  # the padding of fixed-width fields, or of a file cut short
    with suppress(NotTextError):
        yield _unquoted(with_plain_newlines(decoded(path, raw)))
    if b"\0" in raw[:HEAD] and not is_utf16:
        raise _binary(path)
    if not raw[:HEAD].isascii():
        yield _unquoted(with_plain_newlines(raw.decode(_CHINESE, errors="replace")))


def refuse_binary_formats(path: Path) -> None:
    if path.suffix.lower() in _BINARY:
        raise _binary(path)


def _unpacked(path: Path, raw: bytes) -> bytes:
    if not raw.startswith(_GZIP_SIGNATURE):
        return raw
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: is a damaged or incomplete gzip file. Copy it again.") from None
    if len(unpacked) > MAX_BYTES:
        raise InputError(
            f"{path}: unpacks to more than the limit of {MAX_BYTES // 10**6:,} MB. Shorten it."
        )
    return unpacked


def _unquoted(text: str) -> str:
    """A spreadsheet that took each row for one cell saves it in quotation marks."""
    rows = [row for row in _QUOTED_ROW.findall(text[:HEAD]) if _SEVERAL_CELLS.search(row)]
    if len(rows) < 2:
        return text
    return _QUOTED_ROW.sub(lambda row: row[1].replace('""', '"'), text)


def _binary(path: Path) -> InputError:
    converter = _BINARY.get(path.suffix.lower(), "batterydf")
    return InputError(
        f"{path}: is a binary file, and only text and xlsx are read. Export it as text from the "
        f"cycler's software, or convert it with the Python package {converter}."
    )
