"""A study's settings as the rows of a sheet: a path, such as `planning.asai.2030`, and a value."""

from __future__ import annotations

import datetime
import json
import re
import tomllib
from collections.abc import Container, Iterator, Mapping
from itertools import pairwise
from typing import Any

import pandas as pd

from placement.case.fields import as_text, as_word
from placement.formats.sheets import Unusable

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_STEP = re.compile(rf"\s*(?:\[(?P<item>[1-9]\d{{0,8}})\]|\.\s*(?P<key>{_QUOTED}|[^.\[\]\"]+))\s*")
_BARE = re.compile(r"[\w-]+")
_LONGEST_LIST = _DEEPEST = 50
# The steps of a path that may be the user's own names. The others are read in any letter case.
_NAMES_AT: dict[str, Container[int]] = {"planning": (2,), "upstream": range(1, _DEEPEST + 1)}
_NAMES_AT |= dict.fromkeys(("defaults", "ageing", "candidates", "notes", "cautions"), (1,))


class _Items(dict[Any, Any]):
    """A list while its numbered items are gathered."""


class _Section(dict[Any, Any]):
    """A table while its keys are gathered."""


def settings_frame(settings: Mapping[str, Any]) -> pd.DataFrame:
    """One row for each setting. The tables of a list are numbered: `parts[1].id`."""
    rows = [row for key, value in settings.items() for row in _flatten(_key(key), value)]
    return pd.DataFrame(rows, columns=["setting", "value"], dtype=object)


def read_settings(rows: list[list[Any]], file: str, problems: list[str]) -> dict[str, Any]:
    """The settings under the headings `setting` and `value`. A blank value sets nothing."""
    for number, row in enumerate(rows, 1):
        words = ["setting" if word == "key" else word for word in map(as_word, row)]
        if "setting" in words and "value" in words:
            body = enumerate(rows[number:], number + 1)
            break
    else:
        if any(map(any, rows)):
            problems.append(f"{file}: no header is found; begin with a row `setting`, `value`")
        return {}
    settings = _Section()
    for number, row in body:
        cells = dict(zip(words, row, strict=False))
        path, value = as_text(cells.get("setting", "")), cells.get("value", "")
        if path.startswith("#") or not as_text(value):
            continue
        try:
            _put(settings, _steps(path), _read_value(value))
        except (ValueError, RecursionError) as error:
            problems.append(f"{file}, row {number} ({path}): {error}")
    return _finished(settings)


def _flatten(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping) and value:
        for key, item in value.items():
            yield from _flatten(f"{path}.{_key(key)}", item)
    elif isinstance(value, list) and (
        len(value) > _LONGEST_LIST or any(isinstance(item, Mapping | list) for item in value)
    ):
        for number, item in enumerate(value, 1):
            yield from _flatten(f"{path}[{number}]", item)
    elif isinstance(value, str):
        plain = value and value == value.strip() and value[0] not in '[{"'
        yield path, value if plain else _toml(value)
    else:
        yield path, value if isinstance(value, int | float) else _toml(value)


def _toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float):
        return repr(value)
    if isinstance(value, datetime.date | datetime.time):
        value = str(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(key: str) -> str:
    return key if _BARE.fullmatch(key) else _toml(key)


def _steps(path: str) -> list[str | int]:
    steps: list[str | int] = []
    text, at = f".{path}", 0
    while at < len(text):
        step = _STEP.match(text, at)
        if step is None or len(steps) > _DEEPEST:
            raise ValueError("this is no setting's name; write it like operation.manual_open_h")
        steps.append(int(step["item"]) if step["item"] else _read_key(step["key"].strip()))
        at = step.end()
    names = _NAMES_AT.get(as_word(steps[0]), ())
    return [s if isinstance(s, int) or i in names else as_word(s) for i, s in enumerate(steps)]


def _read_key(key: str) -> str:
    return _read_value(key) if key.startswith('"') else key


def _read_value(value: Any) -> Any:
    if isinstance(value, Unusable):
        raise ValueError(f"the value is {value.why}")
    if isinstance(value, float):
        return float(value)
    if not isinstance(value, str):
        return value
    if value.strip()[0] not in '[{"':
        return value.strip()
    try:
        return tomllib.loads(f"value = {value.strip()}")["value"]
    except tomllib.TOMLDecodeError:
        raise ValueError(f"'{value}' cannot be read; write a list like [5, 6] or [\"a\"]") from None


def _put(settings: _Section, steps: list[str | int], value: Any) -> None:
    clash = ValueError("an earlier row gives this setting already; remove one")
    here: Any = settings
    for step, following in pairwise(steps):
        kind = _Items if isinstance(following, int) else _Section
        here = here.setdefault(step, kind())
        if not isinstance(here, kind):
            raise clash
    if steps[-1] in here:
        raise clash
    here[steps[-1]] = value


def _finished(value: Any) -> Any:
    if isinstance(value, _Items):
        return [_finished(value[number]) for number in sorted(value)]
    if isinstance(value, _Section):
        return {key: _finished(item) for key, item in value.items()}
    return value
