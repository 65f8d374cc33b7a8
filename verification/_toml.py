"""Read TOML files as people save them, and check them against a schema with messages that name the key."""

import sys
import tomllib
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from reports import decode_text
from verification._exceptions import InputError
from verification._files import read_at_most

MAX_BYTES = 1_000_000
Positive = Annotated[float, Field(gt=0)]


class TomlTable(BaseModel):
    """A TOML table. Unknown keys are errors; letter case in keys and in fixed choices is ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        table = respell(given, list(cls.model_fields))
        for key, value in table.items():
            if isinstance(value, str) and _is_choice(cls.model_fields[key].annotation):
                table[key] = value.strip().lower()
        return table


def _is_choice(annotation: Any) -> bool:
    """Whether it is a `Literal`, or an optional one."""
    return any(get_origin(option) is Literal for option in (annotation, *get_args(annotation)))


def respell(table: Mapping[str, Any], keys: list[str], where: str = "") -> dict[str, Any]:
    """The table with each key spelled as in `keys`."""
    spellings = {key.lower(): key for key in keys}
    respelled: dict[str, Any] = {}
    for given, value in table.items():
        key = spellings.get(given.strip().lower().replace("-", "_"))
        if key is None:
            close = get_close_matches(given.lower(), spellings, n=1)
            hint = f"did you mean {spellings[close[0]]}?" if close else f"the keys are {', '.join(keys)}"
            raise InputError(f"{where}unknown key {given!r}; {hint}")
        if key in respelled:
            raise InputError(f"{where}the key {key} is given twice")
        respelled[key] = value
    return respelled


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a file in UTF-8, UTF-16, UTF-32 or Windows-1252."""
    text, encoding = decode_text(read_at_most(path, MAX_BYTES))
    if encoding == "cp1252":
        print(f"warning: {path} is not UTF-8, and is read as Windows-1252", file=sys.stderr)
    try:
        document = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from error
    if not document:
        raise InputError(f"{path} is empty")
    return document


def _files_in(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def locate(name: str, built_in: Path, what: str) -> Path:
    """The file that a command's argument means: a built-in name, or a path."""
    names = _files_in(built_in)
    if name.lower() in names:
        return names[name.lower()]
    if not Path(name).exists():
        raise InputError(f"{name!r} is neither a file nor a built-in {what} ({', '.join(names)})")
    return Path(name).absolute()


_T = TypeVar("_T", bound=BaseModel)


def validate(schema: type[_T], table: Any, where: str = "") -> _T:
    """Check a table, and name each key that is wrong."""
    try:
        return schema.model_validate(table)
    except ValidationError as error:
        raise InputError("; ".join(_describe(problem, where) for problem in error.errors()[:5])) from error


def _describe(problem: Any, where: str) -> str:
    """One of pydantic's errors, in the words of a study file."""
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in problem["loc"])
    key = (where + "".join(parts)).lstrip(".")
    if problem["type"] == "value_error":
        return f"{key}: {problem['ctx']['error']}" if key else str(problem["ctx"]["error"])
    if problem["type"] == "missing":
        return f"{key} is missing"
    wanted = "should be a table" if problem["type"] == "model_type" else problem["msg"].removeprefix("Input ")
    return f"{key}: {wanted[0].lower()}{wanted[1:]}, but is {repr(problem['input'])[:60]}"


def spelled(name: str, names: Iterable[str], key: str, what: str) -> str:
    """The one of `names` that is meant, whatever its letter case."""
    names = list(names)
    if name in names:
        return name
    alike = [known for known in names if known.strip().casefold() == name.strip().casefold()]
    if len(alike) == 1:
        return alike[0]
    known = ", ".join(map(repr, names)) or "there are none; name them with physical groups"
    raise InputError(f"{key}: {name!r} is not among {what}: {known}")


def built_in_text(name: str, built_in: Path) -> str:
    """The file of a built-in study or case, for `--show`."""
    paths = _files_in(built_in)
    name = spelled(name, paths, "--show", f"the built-in {built_in.name}")
    return paths[name].read_text(encoding="utf-8")
