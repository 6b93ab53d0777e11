"""Reading TOML into validated, frozen settings, with errors that name the file and the key."""

import codecs
import difflib
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar, get_args

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from seaglow.errors import SettingsError
from seaglow.hashing import file_digest


class Settings(BaseModel):
    """A table of settings: frozen, hashable, and strict about unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class UserFile(BaseModel):
    """A file that a setting names. Keys follow its content, so it may move but not change unnoticed."""

    model_config = ConfigDict(frozen=True)

    path: Path = Field(exclude=True)
    name: str
    digest: str

    @classmethod
    def find(cls, name: str, folder: Path) -> "UserFile":
        """Raises ValueError if it cannot be read."""
        path = (folder / Path(name).expanduser()).absolute()
        try:
            return cls(path=path, name=path.name, digest=file_digest(path))
        except OSError as error:
            raise ValueError(f"{path} cannot be read: {error.strerror}") from None


def _as_file(value: Any, info: ValidationInfo) -> UserFile:
    if not isinstance(value, str | os.PathLike | UserFile):
        raise ValueError(f"needs the name of a file (found {value!r})")
    return value if isinstance(value, UserFile) else UserFile.find(os.fspath(value), info.context or Path())


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("needs a number, not true or false")
    return value


def _as_utc(value: Any) -> datetime:
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value.strip())
        except ValueError:
            raise ValueError(f"is {value!r}; write a date as 2011-05-01 or 2011-05-01T06:00:00") from None
    if not isinstance(value, date) or not 1900 <= value.year <= 2200:
        raise ValueError(f"is {value}; it needs a date such as 2011-05-01")
    if not isinstance(value, datetime):
        return datetime.combine(value, time())
    return value.astimezone(UTC).replace(tzinfo=None) if value.tzinfo else value


File = Annotated[UserFile, BeforeValidator(_as_file)]
UtcTime = Annotated[datetime, BeforeValidator(_as_utc)]
Number = Annotated[float, BeforeValidator(_not_boolean)]
Integer = Annotated[int, BeforeValidator(_not_boolean)]
S = TypeVar("S", bound=Settings)


class Span(Settings):
    """From `start` up to but not including `stop`; either may be left open."""

    start: UtcTime | None = None
    stop: UtcTime | None = None

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.start and self.stop and self.stop <= self.start:
            raise ValueError(f"stop ({self.stop}) must be after start ({self.start})")
        return self

    def holds(self, first: np.ndarray, last: np.ndarray | None = None) -> np.ndarray:
        """Whether it holds each time, or any of the times from `first` to `last`."""
        inside = np.ones(np.shape(first), bool)
        if self.start:
            inside &= (first if last is None else last) >= np.datetime64(self.start, "ns")
        if self.stop:
            inside &= first < np.datetime64(self.stop, "ns")
        return inside


def read_text(path: Path) -> str:
    """The text of a file that a person saved: UTF-8, or UTF-16 or -32 with a byte-order mark."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise SettingsError(f"{path}: cannot be read: {error.strerror}") from None
    encoding = "utf-8-sig"
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise SettingsError(f"{path}: line {line} is not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise SettingsError(f"{path}: is not UTF-8 text; save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


_SLIPS = {
    r"=\s*-?\d+,\d": "write a decimal point, not a comma",
    r";": "separate values by commas, and end no line with a semicolon",
    r"[“”‘’]": "use straight quotes",
    r'"[^"]*\\': "write folders with /",
}


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file."""
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
        hints = "".join(f"; {hint}" for pattern, hint in _SLIPS.items() if re.search(pattern, line))
        raise SettingsError(f"{path}: is not valid TOML: {error}: {line.strip()[:80]!r}{hints}") from None


def merge_tables(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, table by table."""
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = merge_tables(merged[key], value) if both_tables else value
    return merged


def nest(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """`{"section.key": value}` as nested tables."""
    tables: dict[str, Any] = {}
    for dotted, value in overrides.items():
        for key in reversed(dotted.split(".")):
            value = {key.strip(): value}
        tables = merge_tables(tables, value)
    return tables


def flattened(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The inverse of `nest`."""
    found: dict[str, Any] = {}
    for key, value in tables.items():
        found |= (
            flattened(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
        )
    return found


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`section.key=value` words as a mapping. A value that is not TOML is taken as text."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise SettingsError(f"--set {assignment}: write it as section.key=value")
        try:
            overrides[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key.strip()] = text.strip()
    return overrides


def validate(model: type[S], tables: Mapping[str, Any], source: object, folder: Path = Path()) -> S:
    """`tables` as settings. `source` names where they came from, and file names are relative to `folder`."""
    try:
        return model.model_validate(tables, context=folder)
    except ValidationError as error:
        problems: dict[str, list[str]] = {}
        for found in error.errors():
            key, cause = _explain(model, found)
            problems.setdefault(key, []).append(cause)
        lines = [
            ": ".join(filter(None, [key, ", or ".join(dict.fromkeys(causes))]))
            for key, causes in problems.items()
        ]
        raise SettingsError(f"{source}: " + "; ".join(lines)) from None


def _tables_in(annotation: Any) -> list[type[Settings]]:
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return [annotation]
    return [table for inner in get_args(annotation) for table in _tables_in(inner)]


def _all_keys(model: type[Settings]) -> list[str]:
    keys = list(model.model_fields)
    for name, field in model.model_fields.items():
        keys += [f"{name}.{key}" for table in _tables_in(field.annotation) for key in _all_keys(table)]
    return keys


def _explain(model: type[Settings], found: Any) -> tuple[str, str]:
    """The dotted key and the cause of one pydantic error."""
    known = _all_keys(model)
    key = ""
    for part in found["loc"]:
        # Other parts are list positions and pydantic's names for the branches of a union.
        if (longer := f"{key}.{part}".lstrip(".")) in known:
            key = longer
    if found["type"] == "extra_forbidden":
        word = str(found["loc"][-1])
        key = f"{key}.{word}".lstrip(".")
        elsewhere = [name for name in known if name.rpartition(".")[2] == word]
        close = elsewhere or difflib.get_close_matches(key.lower(), known, n=1, cutoff=0.65)
        return key, "unknown setting" + (f" (did you mean {close[0]}?)" if close else "")
    if found["type"] == "missing":
        return key, "is required" if str(found["loc"][-1]) in key else "has too few values"
    if found["type"] == "value_error":
        return key, str(found["ctx"]["error"])
    return key, f"{found['msg'].replace('Input should', 'should')} (found {found['input']!r})"
