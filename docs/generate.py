"""Write the reference pages that come from the code: `./run python docs/generate.py`."""

import ast
import enum
import inspect
import json
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise, takewhile
from pathlib import Path
from types import ModuleType
from typing import Any, get_args

import typer

import mms
import reports
import sosm
import verification
from verification._case._schema import Case
from verification._study._loading import BUILT_IN
from verification._study._schema import ComposedFamily
from verification._study._settings import (
    BuiltInSetting,
    CommandSetting,
    ExternalSetting,
    FunctionSetting,
    OutputsSetting,
    Setting,
)
from verification._toml import TomlTable
from verification.cli import _app

FOLDER = Path(__file__).parent / "reference"
NOTICE = "<!-- docs/generate.py writes this page from the code. Change the code, and run it again. -->"
SOLVERS: dict[str, type[Setting]] = {
    "built-in": BuiltInSetting,
    "function": FunctionSetting,
    "command": CommandSetting,
    "outputs": OutputsSetting,
}
LARGE = 10**9
"""A bound of this size only guards against overflow, and is not shown."""


def pages() -> dict[Path, str]:
    """The text of each generated page."""
    blocks = {"commands.md": commands(), "study-keys.md": study_keys(), "case-keys.md": case_keys()}
    blocks |= {f"api/{package.__name__}.md": api(package) for package in (verification, mms, reports, sosm)}
    return {FOLDER / name: "\n\n".join(filter(None, [NOTICE, *page])) + "\n" for name, page in blocks.items()}


def commands() -> Iterator[str]:
    program: Any = typer.main.get_command(_app)
    yield "# Commands"
    yield program.help
    yield "Progress and warnings go to standard error. In a clone, `./run sosm` stands for `sosm`."
    for name, command in {"": program, **program.commands}.items():
        arguments = [option.metavar for option in command.params if not option.opts[0].startswith("-")]
        if name:
            yield f"## sosm {name}"
            yield command.help
            yield f"```text\n{' '.join(['sosm', name, *arguments, '[OPTIONS]'])}\n```"
        yield _table(["Argument or option", "Default", "Meaning"], map(_parameter, command.params))


def _parameter(parameter: Any) -> list[str]:
    usage, default = parameter.metavar or parameter.name.upper(), parameter.default
    if parameter.opts[0].startswith("-"):
        usage = ", ".join(parameter.opts) + ("" if parameter.is_flag else f" {usage}")
    if isinstance(parameter.show_default, str):
        default = parameter.show_default
    shown = "" if default is None or default is False else str(default)
    return [f"`{usage}`", shown, re.sub(r"--[a-z-]+(?![^`]*`)", r"`\g<0>`", parameter.help)]


def study_keys() -> Iterator[str]:
    yield "# Study keys"
    yield (
        "These are the tables of a study file. [Studies](studies.md) explains `name`, sweeps and "
        "`[[variant]]`. A key that belongs to another kind of solver is refused."
    )
    for heading in dict.fromkeys(name for setting in SOLVERS.values() for name in setting.schemas()):
        schemas = {
            kind: setting.schemas()[heading]
            for kind, setting in SOLVERS.items()
            if heading in setting.schemas()
        }
        if heading == "composed":
            continue
        rows = {key: _key(schema, key) for schema in schemas.values() for key in schema.model_fields}
        for key, row in rows.items():
            kinds = [kind for kind, schema in schemas.items() if key in schema.model_fields]
            row.insert(1, "any" if len(kinds) == len(SOLVERS) else ", ".join(kinds))
        yield f"## `[{heading}]`"
        yield _summary(next(iter(schemas.values())))
        yield _table(["Key", "Solver", "Value", "Default", "Meaning"], rows.values())
    yield "## `[parameters]`"
    yield _attributes(ExternalSetting)["parameters"][1]
    yield from _tables(ComposedFamily, "families.NAME")
    yield "## Built-in studies"
    yield "`sosm run NAME --show` prints one, to copy and edit."
    yield _table(["Name", "Covers"], map(_study, sorted(BUILT_IN.glob("*.toml"), key=lambda path: path.stem)))


def _study(path: Path) -> list[str]:
    comments = takewhile(lambda line: line.startswith("#"), path.read_text(encoding="utf-8").splitlines())
    return [f"`{path.stem}`", " ".join(line.removeprefix("#") for line in comments)]


def case_keys() -> Iterator[str]:
    yield "# Case keys"
    yield (
        "These are the tables of a [physical case](../how-to/physical-cases.md). Every value is in SI units. "
        "Keys, boundary names and species names may be in any letter case."
    )
    yield from _tables(Case, "")


def _tables(schema: type[TomlTable], heading: str) -> Iterator[str]:
    """The keys of a TOML table, and then those of each table inside it."""
    inner = {
        key: (part, f"{heading}.{key}".lstrip(".") + ".NAME" * (str in get_args(field.annotation)))
        for key, field in schema.model_fields.items()
        for part in get_args(field.annotation) or [field.annotation]
        if isinstance(part, type) and issubclass(part, TomlTable)
    }
    if heading:
        yield f"## `[{heading}]`"
        yield _summary(schema)
    rows = (_key(schema, key) for key in schema.model_fields if key not in inner)
    yield _table(["Key", "Value", "Default", "Meaning"], rows)
    for part, name in inner.values():
        yield from _tables(part, name)


def _summary(schema: type[TomlTable]) -> str:
    return next(inspect.cleandoc(base.__doc__) for base in schema.__mro__ if base.__doc__)


def _key(schema: type[TomlTable], key: str) -> list[str]:
    field, meaning = schema.model_fields[key], _attributes(schema)[key][1]
    if not meaning:
        raise ValueError(f"{schema.__module__}.{schema.__name__}.{key} needs a docstring under it")
    default = field.get_default(call_default_factory=True)
    shown = "" if field.is_required() or default in (None, "", [], {}) else f"`{json.dumps(default)}`"
    value = _value(schema.model_json_schema()["properties"][key])
    return [f"`{key}`", value, "required" if field.is_required() else shown, meaning]


def _value(schema: Mapping[str, Any]) -> str:
    """A JSON schema in words."""
    if "anyOf" in schema:
        return " or ".join(_value(choice) for choice in schema["anyOf"] if choice.get("type") != "null")
    if "enum" in schema:
        return ", ".join(f"`{choice}`" for choice in schema["enum"])
    if schema.get("type") == "array":
        return f"[{_value(schema['items'])}, …]"
    kind = {"object": "table", "string": "text", None: "formula"}.get(schema.get("type"), schema.get("type"))
    if "minimum" in schema and schema.get("maximum", LARGE) < LARGE:
        return f"{kind} from {schema['minimum']:g} to {schema['maximum']:g}"
    return str(kind)


def api(package: ModuleType) -> Iterator[str]:
    yield f"# The `{package.__name__}` package"
    yield _prose(package.__doc__).partition("\n\n")[0]
    for name in sorted(package.__all__, key=str.lower):
        value = getattr(package, name)
        yield f"## `{name}`"
        if inspect.isclass(value):
            yield from _class(value)
        elif inspect.isfunction(inspect.unwrap(value)):
            yield f"```text\n{_signature(_definition(inspect.unwrap(value)))}\n```"
            yield _prose(value.__doc__)
        else:
            names = ", ".join(f"`{member}`" for member in get_args(value) or value)
            yield f"{'A mapping with the keys' if isinstance(value, Mapping) else 'The choices are'} {names}."


def _class(cls: type) -> Iterator[str]:
    definition = _definition(cls)
    yield _prose(ast.get_docstring(definition))
    if issubclass(cls, enum.Enum):
        yield f"The values are {', '.join(f'`{member.value}`' for member in cls)}."
        return
    members = dict(_attributes(cls))
    for node in (node for base in _own_bases(cls) for node in _definition(base).body):
        if isinstance(node, ast.FunctionDef):
            is_property = any("property" in ast.unparse(decorator) for decorator in node.decorator_list)
            usage = f"{node.name}: {ast.unparse(node.returns)}" if is_property and node.returns else ""
            meaning = ast.get_docstring(node) or members.get(node.name, ("", ""))[1]
            members[node.name] = usage or _signature(node), meaning
    public = [member for name, member in members.items() if not name.startswith("_")]
    # A table's cell cannot hold a list of arguments or an example.
    long = [(usage, text) for usage, text in public if "\n- " in text or ">>>" in text]
    rows = [[f"`{usage}`", text] for usage, text in public if (usage, text) not in long]
    yield _table(["Member", "Meaning"], rows) if rows else ""
    for usage, text in long:
        yield f"```python\n{usage}\n```"
        yield _prose(text)


def _attributes(cls: type) -> dict[str, tuple[str, str]]:
    """The declaration of each attribute, and the docstring under it."""
    found: dict[str, tuple[str, str]] = {}
    for base in _own_bases(cls):
        body = _definition(base).body
        made = [line for node in body if getattr(node, "name", "") == "__init__" for line in node.body]
        for node, after in pairwise([*body, *made, None]):
            match after:
                case ast.Expr(ast.Constant(str(text))):
                    pass
                case _:
                    text = ""
            match node:
                case ast.AnnAssign(ast.Name(name)) | ast.Assign([ast.Name(name)]) if node in body:
                    found[name] = ast.unparse(node), text or found.get(name, ("", ""))[1]
                case ast.AnnAssign(ast.Attribute(attr=name), annotation):
                    found.setdefault(name, (f"{name}: {ast.unparse(annotation)}", text))
                case ast.Assign([target]):
                    for part in target.elts if isinstance(target, ast.Tuple) else [target]:
                        if isinstance(part, ast.Attribute):
                            found.setdefault(part.attr, (part.attr, text))
    return found


def _own_bases(cls: type) -> list[type]:
    """The class and those of its bases that its package defines, the most general first."""
    package = cls.__module__.partition(".")[0]
    return [base for base in reversed(cls.__mro__) if base.__module__.partition(".")[0] == package]


@cache
def _definition(value: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]


def _signature(node: ast.FunctionDef) -> str:
    arguments = re.sub(r"^(self|cls)\b(, )?", "", ast.unparse(node.args))
    return f"{node.name}({arguments})" + (f" -> {ast.unparse(node.returns)}" if node.returns else "")


def _prose(docstring: str | None) -> str:
    """A docstring as Markdown, with its doctests fenced."""
    paragraphs = inspect.cleandoc(docstring or "").split("\n\n")
    return "\n\n".join(f"```pycon\n{text}\n```" if text.startswith(">>>") else text for text in paragraphs)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    cells = ((" ".join(cell.split()).replace("|", r"\|") for cell in line) for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


if __name__ == "__main__":
    for path, text in pages().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
