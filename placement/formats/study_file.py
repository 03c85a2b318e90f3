"""A study's settings as a TOML file."""

from __future__ import annotations

import re
import textwrap
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from placement.case.settings import refuse_newer_format
from placement.errors import InputError, printable
from placement.formats.text import read_text

MOST_BYTES = 10_000_000
# What a word processor or a web page leaves in place of spaces, at the start of a setting.
_KEY = re.compile(r"^[^\"'#=\n]*=[^\S\n]*", re.MULTILINE)
_MINUS = re.compile(r"^([^\"'#=\n]*= *)−", re.MULTILINE)
_BARE_PERCENT = re.compile(r"^([^\"'#=\n]*= *)(-?[\d.]+ ?%)(?= *(?:#|$))", re.MULTILINE)


def read_toml(path: Path, cautions: list[str] | None = None) -> dict[str, Any]:
    """The settings in a file. A percentage needs no quotes: `2030 = 99.992%`."""
    text = re.sub(r"\r\n?", "\n", read_text(path, MOST_BYTES, cautions))
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            text = _KEY.sub(lambda key: re.sub("[\xa0\u3000]", " ", key[0]), text)
            text = _MINUS.sub(r"\1-", text)
            return tomllib.loads(_BARE_PERCENT.sub(r'\1"\2"', text))
    except (ValueError, RecursionError) as error:
        if stated := re.search(r"^format *= *(\d{1,9})\b", text, re.MULTILINE):
            refuse_newer_format({"format": stated[1]}, path.name)
        line = re.search(r"at line (\d+)", str(error))
        shown = f" in `{text.split(chr(10))[int(line[1]) - 1].strip()[:80]}`" if line else ""
        raise InputError(
            f"{path.name}: {error}{shown}; write each setting once as `key = value`, with text "
            "in straight quotes and a point as the decimal mark"
        ) from None


def toml_text(settings: Mapping[str, Any], comments: Iterable[str] = ()) -> str:
    """The settings as TOML, under some comments."""
    lines = [
        line + "\n"
        for comment in comments
        for line in textwrap.wrap(
            printable(comment), 100, initial_indent="# ", subsequent_indent="#   "
        )
    ]
    return "".join(lines) + "\n" * bool(lines) + tomli_w.dumps(settings)
