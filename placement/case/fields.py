"""The declaration of one column or setting, and how a value is read against it."""

from __future__ import annotations

import dataclasses
import math
import numbers
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd

from placement.case.equipment import ADVICE, ITEMS, KINDS, NONE, TERMINALS
from placement.errors import InputError, suggest

T = TypeVar("T")

# With the words that Chinese, German and French spreadsheets save.
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "1.0", "是", "wahr", "vrai"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "0", "0.0", "否", "falsch", "faux"), False)
_SYNONYMS = {"无": NONE} | {word: name for name, item in ITEMS.items() for word in item.synonyms}
# A number whose one mark may be a decimal mark or a thousands separator.
DOUBTFUL_NUMBER = re.compile(r"[+−-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}( \d{3})+([.,]\d+)?")


@dataclass(frozen=True)
class Field:
    """What a column or setting holds. Both the checks and the case reference come from this.

    `text` is kept as typed; a `word` is read without regard to case. `many` makes it a list.
    Any share may be written `8%`; with `percent`, a bare number from 50 to 100 is one too.
    `since` is the first case format that has it.
    """

    type: Literal["text", "word", "number", "integer", "flag"]
    meaning: str
    default: Any = None
    unit: str = ""
    required: bool = False
    low: float = 0.0
    high: float = math.inf
    above_low: bool = False
    choices: tuple[str, ...] = ()
    many: bool = False
    percent: bool = False
    since: int = 1

    def parse(self, value: Any) -> Any:
        """The value in its declared type. Raises ValueError, whose text gives the remedy."""
        if not self.many:
            return self._parse_one(value)
        if isinstance(value, str):
            marks = "[|,;，、]" if self.choices else "[|]"
            value = [part for part in re.split(marks, value) if part.strip()]
        items = value if isinstance(value, list | tuple | range | np.ndarray) else [value]
        return tuple(self._parse_one(item) for item in items)

    def argument(self, name: str, value: Any) -> Any:
        """Like `parse`, for a function's argument: a bad one raises `InputError`."""
        try:
            return self.parse(value)
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None

    def allows(self, number: Any) -> Any:
        """Whether a number, or each of an array, is finite, in range and whole if it must be."""
        above = number > self.low if self.above_low else number >= self.low
        whole = self.type != "integer" or np.floor(number) == number
        return np.isfinite(number) & above & (number <= self.high) & whole

    @property
    def expected(self) -> str:
        """The numbers allowed, in words."""
        noun = "a whole number" if self.type == "integer" else "a finite number"
        low = f"above {self.low:g}" if self.above_low else f"of at least {self.low:g}"
        if self.low == -math.inf:
            return noun
        return f"{noun} {low}" + (f" and at most {self.high:g}" if self.high < math.inf else "")

    def _parse_one(self, value: Any) -> Any:
        if isinstance(value, Mapping | list | tuple):
            raise ValueError(f"{value!r} is not a single value; give one")
        if self.type in ("number", "integer"):
            return self._parse_number(value)
        if not isinstance(value, str) and pd.isna(value) is True:
            raise ValueError(f"{value!r} is no value; give one, or leave the setting out")
        text = as_text(value)
        if self.type == "text":
            return text
        word = as_word(text)
        if self.type == "flag":
            if word not in _FLAGS:
                raise ValueError(f"'{text}' is neither true nor false; write one of those")
            return _FLAGS[word]
        if self.choices and word not in self.choices:
            word = _SYNONYMS.get(word) or re.sub(r"[\s-]+", "_", word)
        if self.choices and word not in self.choices:
            raise ValueError(f"'{text}' is not known; {remedy_for_word(word, self.choices)}")
        return word

    def _parse_number(self, value: Any) -> float | int:
        try:
            number = self._number(value)
        except (TypeError, ValueError, ArithmeticError):
            number = math.nan
        if not self.allows(number):
            text = as_text(value)
            marks = ", with a decimal point and no thousands separator" if "," in text else ""
            if self.high == 1 < number <= 100 and not self.percent:
                marks = f", such as {number / 100:g} for {number:g} %"
            raise ValueError(f"'{text}' is not allowed; give {self.expected}{marks}")
        return int(number) if self.type == "integer" else number

    def _number(self, value: Any) -> float:
        if isinstance(value, bool | np.bool_):
            return math.nan
        if isinstance(value, str):
            value = unicodedata.normalize("NFKC", value).strip().removesuffix(self.unit)
            value = value.replace("−", "-")
            if not self.many and _SPACED_THOUSANDS.fullmatch(value.strip()):
                return float(value.replace(" ", "").replace(",", "."))
            doubtful = DOUBTFUL_NUMBER.fullmatch(value.strip()) and not self.percent
            if not (self.many or doubtful):
                value = value.replace(",", ".")
            if value.endswith("%") and self.high <= 1.5:
                return float(Decimal(value[:-1]) / 100)
        number = float(value)
        return (
            float(Decimal(repr(number)) / 100) if self.percent and 50 <= number <= 100 else number
        )


def remedy_for_word(word: str, choices: tuple[str, ...]) -> str:
    """What to write in place of an unknown word, which may be another tool's for some equipment."""
    if choices in (KINDS, TERMINALS):
        if word in (*KINDS, *TERMINALS):
            return f"it is a {'kind' if word in KINDS else 'terminal'}, so move it to that column"
        if word in ADVICE:
            return ADVICE[word]
    return suggest(word, choices)


def as_text(value: Any) -> str:
    """A cell as text; the number 1.0 is the id `1`."""
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return str(int(float(value))) if float(value).is_integer() else str(value)
    return unicodedata.normalize("NFC", str(value).strip())


def as_word(value: Any) -> str:
    """A keyword in small letters of the usual width."""
    return unicodedata.normalize("NFKC", str(value)).strip().lower()


def setting(type: Any, meaning: str, default: Any = None, **details: Any) -> Any:
    """Declare an attribute of a settings dataclass as a key of the study file."""
    field = Field(type, meaning, default, **details)
    return dataclasses.field(default=default, metadata={"field": field})


def fields_of(section: Any) -> dict[str, Field]:
    """The keys that a settings dataclass declares."""
    return {f.name: f.metadata["field"] for f in dataclasses.fields(section) if f.metadata}


def as_table(raw: Any, where: str, problems: list[str]) -> Mapping[Any, Any]:
    """`raw` if it is a table of settings; otherwise an empty one, and a problem."""
    if isinstance(raw, Mapping):
        return raw
    problems.append(f"{where}: {raw!r} is not a table; write it as a section of `key = value`")
    return {}


def read_keys(
    raw: Any,
    fields: Mapping[str, Field],
    where: str,
    problems: list[str],
    subtables: tuple[str, ...] = (),
) -> dict[str, Any]:
    """The valid keys of one table of settings. `subtables` are left to the caller."""
    table = as_table(raw, where, problems)
    values = {}
    for key, value in table.items():
        if key in fields:
            try:
                values[key] = fields[key].parse(value)
            except ValueError as error:
                problems.append(f"{where} {key}: {error}")
        elif key not in subtables:
            remedy = suggest(str(key), [*fields, *subtables])
            problems.append(f"{where}: unknown setting '{key}'; {remedy}")
    for key, field in fields.items():
        if field.required and key not in table:
            problems.append(f"{where}: '{key}' is missing; add it ({field.meaning})")
    return values


def read_section(section: type[T], raw: Any, where: str, problems: list[str]) -> T:
    """A settings dataclass from its table; bad keys keep their defaults and become problems."""
    return section(**read_keys(raw, fields_of(section), where, problems))
