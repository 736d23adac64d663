"""List what programs may rely on: ``python surface.py > VERSION.json`` in a release's checkout."""

import dataclasses
import inspect
import json
import pkgutil
import re
import sys
from importlib import import_module

import typer.main
from pydantic import BaseModel

import detailnet
from detailnet.cli import app
from detailnet.scenario.model import setting_names


def parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else _literal(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def _literal(value):
    return repr(value) if isinstance(value, int | float | str | None) else "..."


def described(thing):
    """The parameters of a function, or those of a class with its members."""
    if not inspect.isclass(thing):
        return {"": parameters(thing) if callable(thing) else None}
    if issubclass(thing, BaseException):
        return {base.__name__: None for base in thing.__mro__}
    members = {}
    if issubclass(thing, BaseModel):
        members = dict.fromkeys(thing.model_fields)
    else:
        members[""] = parameters(thing)
    if dataclasses.is_dataclass(thing):
        members |= {field.name: None for field in dataclasses.fields(thing)}
    for name in dir(thing):
        if not re.match("_|model_", name) and not hasattr(BaseModel, name):
            member = getattr(thing, name)
            is_ours = inspect.isfunction(member) or inspect.ismethod(member)
            members[name] = parameters(member) if is_ours else None
    return members


def names():
    found = {}
    modules = [each.name for each in pkgutil.walk_packages(detailnet.__path__, "detailnet.")]
    for path in ["detailnet", *(name for name in modules if not name.endswith("__main__"))]:
        module = import_module(path)
        for name in getattr(module, "__all__", ()):
            for member, signature in described(getattr(module, name)).items():
                found[f"{path}:{name}:{member}"] = signature
    return found


def commands():
    return {
        name: {
            "arguments": [p.name for p in command.params if p.param_type_name == "argument"],
            "flags": [
                flag
                for p in command.params
                if p.param_type_name == "option"
                for flag in (*p.opts, *p.secondary_opts)
            ],
            "required": [p.opts[0] for p in command.params if p.required],
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def defaults(settings=None, prefix=""):
    found = {}
    for key, value in (settings or detailnet.Scenario().model_dump(mode="json")).items():
        nested = isinstance(value, dict) and value
        found |= defaults(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return found


def columns(outputs_page):
    """The columns of each table, as the manual lists them."""
    tables = re.split(r"^## ", outputs_page, flags=re.MULTILINE)[1:]
    return {
        table.partition("\n")[0]: re.findall(r"^\| `([^`]+)` \|", table, flags=re.MULTILINE)
        for table in tables
    }


def surface(root):
    return {
        "names": names(),
        "commands": commands(),
        "settings": list(setting_names()),
        "defaults": defaults(),
        "columns": columns((root / "docs" / "outputs.md").read_text(encoding="utf-8")),
    }


if __name__ == "__main__":
    from pathlib import Path

    parts = (
        f"{json.dumps(part)}: "
        + json.dumps(content, separators=(",", ":")).replace(',"detailnet', ',\n"detailnet')
        for part, content in surface(Path.cwd()).items()
    )
    sys.stdout.write("{\n" + ",\n".join(parts) + "\n}\n")
