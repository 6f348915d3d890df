"""Files as bytes and as text, however they were saved."""

import codecs
import re
import unicodedata
from pathlib import Path

from cellchaos.errors import InputError

MAX_BYTES = 50_000_000


def plain(text: str) -> str:
    """Text without differences of case, spacing or typography: 'µm²' and ' ΜM2 ' are the same."""
    folded = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold()
    return " ".join(folded.translate(_TYPOGRAPHY).split())


_TYPOGRAPHY = str.maketrans("−–‑’", "---'", "\u200b\u200e\u200f\u2060\ufeff\xad")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path}: is over the limit of {MAX_BYTES // 10**6} MB. Shorten it.")
    return content


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16 or, failing those, the Western Windows code page."""
    raw = read_bytes(path)
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            # Text that was copied from a page may have brought its code fence along.
            return re.sub(r"(?m)^```\w*(?=\r?$)", "", text.lstrip("\ufeff").rstrip("\x1a"))
    raise InputError(f"{path}: is not text in a known encoding. Save it as UTF-8.")
