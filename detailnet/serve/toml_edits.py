"""Changing values in a TOML file that a person wrote, and leaving all its other lines alone."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import tomli_w

Key = tuple[str, ...]
_KEY = re.compile(r"""\s*((?:[^="']|"(?:[^"\\]|\\.)*"|'[^']*')+?)\s*=""")


@dataclass(frozen=True)
class _Statement:
    """A header, an assignment, or a line that says nothing, with the `table` that it is in."""

    text: str
    table: Key
    key: Key = ()  # an assignment's, from the top of the file
    is_header: bool = False


def with_values(text: str, values: Mapping[str, Any]) -> str | None:
    """The text with these values by dotted name; None removes one.

    Each edit is proved by parsing it. Returns None if none gives the wanted tables.
    """
    text = text.replace("\xa0", " ") if _parsed(text) is None else text
    for name, value in values.items():
        key = tuple(name.split("."))
        wanted = _changed(tomllib.loads(text), key, value)
        edits = _edits(list(_statements(text)), key, value, wanted)
        edited = next((each for each in edits if _same(_parsed(each), wanted)), None)
        if edited is None:
            return None
        text = edited
    return text


def written_afresh(tables: dict[str, Any], values: Mapping[str, Any]) -> str:
    """The same change, without the comments."""
    for name, value in values.items():
        tables = _changed(tables, tuple(name.split(".")), value)
    return tomli_w.dumps(tables)


def inline(value: Any) -> str:
    """A value as TOML on one line."""
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_dotted((key,))} = {inline(each)}" for key, each in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline, value))}]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").strip()


def _edits(statements: list[_Statement], key: Key, value: Any, wanted: Any) -> Iterator[str]:
    """Ways to make the change, the tidiest first."""
    texts = [each.text for each in statements]
    for place, each in enumerate(statements):
        if each.key and key[: len(each.key)] == each.key:  # the setting, or a { table } with it
            own = _at(wanted, each.key)
            line = _commented(each.text) if own is None else _reassigned(each.text, own)
            yield "".join([*texts[:place], line, *texts[place + 1 :]])
            return
    # Its parts may be stated one by one, or as tables of their own.
    parts = [(each.table if each.is_header else each.key)[: len(key)] == key for each in statements]
    texts = [_commented(text) if part else text for text, part in zip(texts, parts, strict=True)]
    if value is None:
        yield "".join(texts)
        return
    section = f"\n[{key[0]}]\n{_dotted(key[1:])} = {inline(value)}\n"
    for depth in reversed(range(len(key))):
        if not depth:
            yield "".join(texts) + section
        if (after := _place_in(statements, key, depth)) is not None:
            line = f"{_dotted(key[depth:])} = {inline(value)}\n"
            yield "".join([*texts[:after], line, *texts[after:]])


def _place_in(statements: list[_Statement], key: Key, depth: int) -> int | None:
    """Where a line goes in a table: under its example in a comment, else after the last."""
    own = [place for place, each in enumerate(statements) if each.table == key[:depth]]
    example = re.compile(rf"#\s*{re.escape(_dotted(key[depth:]))}\s*=")
    places = [place for place in own if example.match(statements[place].text)]
    places = places or [p for p in own if statements[p].key or statements[p].is_header]
    return places[-1] + 1 if places else None


def _statements(text: str) -> Iterator[_Statement]:
    table: Key = ()
    gathered = ""
    for line in text.removesuffix("\n").split("\n"):
        gathered += line + "\n"
        parsed = _parsed(gathered)
        if parsed is None:  # a value goes on in the next line
            continue
        if gathered.lstrip().startswith("["):
            table = _only_key(parsed)
            yield _Statement(gathered, table, is_header=True)
        elif parsed and (written := _KEY.match(gathered)):
            yield _Statement(gathered, table, table + _only_key(tomllib.loads(f"{written[0]} 0")))
        else:
            yield _Statement(gathered, table)
        gathered = ""


def _reassigned(text: str, value: Any) -> str:
    """An assignment with another value, and with the comments that it had."""
    written = _KEY.match(text)
    assert written is not None
    if text.count("\n") > 1:
        return f"{_commented(text)}{written[0]} {inline(value)}\n"
    marks = (mark.start() for mark in re.finditer(r"\s*#", text))
    comment = next((text[start:] for start in marks if _parsed(text[:start])), "\n")
    return f"{written[0]} {inline(value)}{comment}"


def _commented(text: str) -> str:
    return "".join(f"# {line}\n" for line in text.removesuffix("\n").split("\n"))


def _dotted(key: Key) -> str:
    bare = re.compile(r"[A-Za-z0-9_-]+")
    return ".".join(
        part if bare.fullmatch(part) else json.dumps(part, ensure_ascii=False) for part in key
    )


def _only_key(tables: Any) -> Key:
    if not isinstance(tables, dict) or not tables:
        return ()
    ((name, inner),) = tables.items()
    return (name, *_only_key(inner))


def _at(tables: Any, key: Key) -> Any:
    for part in key:
        tables = tables.get(part) if isinstance(tables, dict) else None
    return tables


def _changed(tables: Any, key: Key, value: Any) -> dict[str, Any]:
    changed = dict(tables) if isinstance(tables, dict) else {}
    own = _changed(changed.get(key[0]), key[1:], value) if key[1:] else value
    changed[key[0]] = own
    return {name: each for name, each in changed.items() if each is not None}


def _same(first: Any, second: Any) -> bool:
    """Whether two sets of tables say the same. A section without settings says nothing."""

    def said(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return {name: own for name, each in value.items() if (own := said(each)) != {}}

    return first is not None and said(first) == said(second)


def _parsed(text: str) -> dict[str, Any] | None:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return None
