"""Files as bytes and as text, however they were saved."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from cellchaos.errors import InputError

MAX_BYTES = 100_000_000


class NotTextError(InputError):
    """A binary file where text was expected."""


def plain(text: str) -> str:
    """Text without differences of case, spacing or typography: 'µm²' and ' ΜM2 ' are the same."""
    folded = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold()
    return " ".join(folded.translate(_TYPOGRAPHY).split())


_TYPOGRAPHY = str.maketrans("−–‑’", "---'", "\u200b\u200e\u200f\u2060\ufeff\xad")


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    with _opened(path) as file:
        content = file.read(limit + 1)
    if len(content) > limit:
        raise InputError(f"{path}: is over the limit of {limit // 10**6:,} MB. Shorten it.")
    return content


def first_bytes(path: Path, count: int) -> bytes:
    with _opened(path) as file:
        return file.read(count)


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def read_text(path: Path) -> str:
    return decoded(path, read_bytes(path))


def decoded(path: Path, raw: bytes) -> str:
    """A file's text in UTF-8, UTF-16 or, failing those, the Western Windows code page."""
    for encoding in _likely_encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" in text:
            continue
        text = text.lstrip("\ufeff").rstrip("\x1a")
        if "```" in text:  # copied from a page, with its code fence
            text = re.sub(r"(?m)^```\w*(?=\r?$)", "", text)
        return text
    raise NotTextError(f"{path}: is not text in a known encoding. Save it as UTF-8.")


def _likely_encodings(raw: bytes) -> list[str]:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ["utf-32"]
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ["utf-16"]
    if b"\0" in raw[:2]:
        return ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    return ["utf-8-sig", "cp1252"]


def with_plain_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
