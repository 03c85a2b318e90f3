"""Reading a text file in whichever encoding it was saved."""

from __future__ import annotations

import codecs
import re
import warnings
from contextlib import suppress
from pathlib import Path

from placement.errors import CaseWarning, InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
MOST_TABLE_BYTES = 1_000_000_000
_REMEDY = "save the file as UTF-8"
_SAMPLE = 20_000  # the characters beyond ASCII that decide the encoding


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """A file's bytes, unless it is missing, locked or too large."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file; check its name")
        if path.stat().st_size > most_bytes:
            raise InputError(
                f"{path.name}: the file is over the limit of {most_bytes // 10**6:,} MB; "
                "check that it is the right one, or split the network by substation"
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}); close any program that has it open"
        ) from None


def read_text(path: Path, most_bytes: int, cautions: list[str] | None = None) -> str:
    """A file's text.

    GBK and Windows-1252 are told apart by their look, with a warning that joins `cautions`.
    """
    data = read_bytes(path, most_bytes)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path.name}: this is a workbook or an archive, not text; {_REMEDY} text")
    marked = _marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        guess = None if marked else _guess(data)
        line = data.count(b"\n", 0, error.start) + 1
        if guess is None:
            raise InputError(
                f"{path.name}, line {line}: the encoding is mixed, or none of UTF-8, UTF-16, GBK "
                f"and Windows-1252; {_REMEDY}"
            ) from None
        name, text = guess
        example = re.findall(r"\w{0,12}[^\x00-\x7f]+\w{0,12}", text.split("\n")[line - 1][:2000])
        warn(
            f"{path.name}: not UTF-8, so read as {name}, in which line {line} has "
            f"'{''.join(example[:1])}'; if that is wrong, {_REMEDY}",
            cautions,
        )
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path.name}, line {line}: a NUL character is not text; remove it")
    return text


def warn(text: str, cautions: list[str] | None) -> None:
    """Raise a `CaseWarning`, and keep its text for the results if there is a list for that."""
    warnings.warn(text, CaseWarning, stacklevel=3)
    if cautions is not None:
        cautions.append(text)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    for start, encoding in enumerate(("utf-16-be", "utf-16-le")):
        high = data[start:400:2]
        if high.count(0) > len(high) / 2:
            return encoding
    return None


def _guess(data: bytes) -> tuple[str, str] | None:
    """The name of the legacy code page that `data` looks like, and its text in that."""
    lines = re.finditer(rb"[\x80-\xff]+", data)
    runs = [run for run, _ in zip(lines, range(_SAMPLE), strict=False)]
    as_utf8 = b" ".join(run[0] for run in runs).decode(errors="replace").replace(" ", "")
    if as_utf8.count("\ufffd") < len(as_utf8) / 2:
        return None  # UTF-8 with stray bytes
    # Western accents come singly or within words; Chinese comes in pairs of bytes, in GB 2312
    # mostly from the rows of common characters.
    short = [len(run[0]) == 1 or (len(run[0]) <= 3 and _in_word(run)) for run in runs]
    pairs = [pair for run in runs for pair in re.findall(rb"..?", run[0], re.DOTALL)]
    common = [re.fullmatch(rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]", pair) for pair in pairs]
    western = sum(short) > len(short) / 2
    candidates = [("Windows-1252", "cp1252")] if western else []
    if sum(map(bool, common)) >= len(common) / 2:
        candidates.insert(0, ("GBK", "gb18030"))
    elif not western:
        candidates.append(("GBK", "gb2312"))
    for name, encoding in candidates:
        with suppress(UnicodeDecodeError):
            return name, data.decode(encoding)
    return None


def _in_word(run: re.Match[bytes]) -> bool:
    before, after = run.string[run.start() - 1 : run.start()], run.string[run.end() : run.end() + 1]
    return before.isalpha() or after.isalpha()
