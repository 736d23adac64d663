"""The project's files and what each is used as. `[inputs]` in the scenario is the only record."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from detailnet.core.encodings import read_text
from detailnet.errors import InputError
from detailnet.example import write_example
from detailnet.planning.input_files import input_paths
from detailnet.readers.files import with_suffix
from detailnet.readers.vector.stored_layers import layer_titles
from detailnet.scenario.declarations import by_name
from detailnet.scenario.defaults import DEFAULTS
from detailnet.scenario.files import load_scenario, paths_in
from detailnet.scenario.model import Scenario
from detailnet.scenario.toml_text import parse_toml
from detailnet.serve.project import EXAMPLE, INPUTS, RUNS, SCENARIO, Project
from detailnet.serve.roles import ROLES, are_tiles, guess_role, is_layout, names_buildings, title_of
from detailnet.serve.uploads import is_data, parts_of, refuse_pointers, take_in

_PLACES = ("buildings", "settlements", "population")  # a scenario has one of these
_NO_GUESS = {
    False: "We could not tell what {} holds. Choose what to use it as.",
    True: "{} seems to be part of a village's layout. Drop it on that village's map in step 4.",
}
_WEATHER_FOLDER = r"solar(-\d+)?"
_LAYERED = (".gpkg", ".kml", ".kmz", ".zip")


class Source(NamedTuple):
    """A file by its name in the scenario, and one of its layers if it has several."""

    file: str
    layer: str | None = None

    @property
    def title(self) -> str:
        return title_of(Path(self.file), self.layer)

    def __str__(self) -> str:
        return Path(self.file).name + (f" (layer {self.layer})" if self.layer else "")


Uses = dict[str, list[Source]]
Guess = tuple[Source, str | None]


def uses_in(project: Project) -> Uses:
    """The sources of each input that the scenario names."""
    scenario, uses = project.scenario(), dict[str, list[Source]]()
    for setting, path in paths_in(scenario):
        if (role := setting.removeprefix("inputs.")) in ROLES:
            layers = scenario.inputs.layers.get(role, ())
            file, own = project.name_of(path), [layers] if isinstance(layers, str) else layers
            sources = [Source(file, layer) for layer in own] or [Source(file)]
            uses.setdefault(role, []).extend(sources)
    return uses


def listing(project: Project) -> list[dict[str, Any]]:
    """A row for each use of a source, and then one for each source that is not used."""
    uses = uses_in(project)
    rows: list[Guess] = [(source, role) for role in ROLES for source in uses.get(role, ())]
    used = {source for source, _ in rows}
    rows += [
        (source, None)
        for file in own_files(project)
        for source in _sources(project, file)
        if not used & {source, Source(source.file)}
    ]
    return [
        {
            **source._asdict(),
            "name": str(source),
            "role": role,
            "removable": source.file.startswith(f"{INPUTS}/") and source.layer is None,
        }
        for source, role in rows
    ]


def own_files(project: Project) -> list[Path]:
    """The data files and folders of weather at the top of the folder and under `inputs`."""
    found = [*sorted(project.folder.iterdir()), *sorted(project.path(INPUTS).rglob("*"))]
    if _has_example(uses_in(project)):
        found += sorted(project.path(EXAMPLE).glob("*"))
    weather = {each for each in found if each.is_dir() and re.fullmatch(_WEATHER_FOLDER, each.name)}
    return [
        file
        for file in found
        if file in weather or (is_data(file) and file.is_file() and file.parent not in weather)
        if project.holds(file) and all(map(project.holds, parts_of(file)))
    ]


def assign(project: Project, source: Source, old_role: str | None, role: str | None) -> None:
    """Use a listed source as another input, or as none."""
    before = uses_in(project)
    if role is not None and role not in ROLES:
        raise InputError(f"there is no input called {role}")
    if source not in before.get(old_role or "", ()):
        files = [file for file in own_files(project) if project.name_of(file) == source.file]
        if not files or source not in _sources(project, files[0]):
            raise InputError(f"{source} is not among the project's files; drop it in first")
        for part in filter(Path.is_file, parts_of(files[0])):
            refuse_pointers(part)
    uses = {
        name: [each for each in sources if (name, each) != (old_role, source)]
        for name, sources in before.items()
    }
    if role in _PLACES:
        uses |= {name: [] for name in _PLACES if name != role}
    if role is not None:
        uses[role] = [*_joinable(uses, role, source), source]
    project.change(_settings(before, uses))


def add_drop(project: Project, drop: str) -> dict[str, list[str]]:
    """Take in dropped files and use each as what it seems to be. Return `notes` and `faults`."""
    files, faults = take_in(project, drop)
    before, notes = uses_in(project), []
    guesses = _with_weather_gathered(project, list(_guesses(project, files, before, faults)))
    uses, unset = dict(before), {}
    if any(role in _PLACES for _, role in guesses) and _has_example(before):
        uses = {role: [] if _has_example({role: own}) else own for role, own in before.items()}
        stated = by_name(Scenario, project.tables()).items()
        unset = {pair[0]: None for pair in _example_settings(project).items() if pair in stated}
        notes.append("Your files have taken the place of the example.")
    dropped = {source for source, _ in guesses}
    guesses.sort(key=lambda guess: (guess[1] != "buildings", not names_buildings(guess[0].title)))
    for source, role in guesses:
        if role is None:
            notes.append(_NO_GUESS[is_layout(source.title)].format(source))
            continue
        rivals = [each for name in _rivals(role) for each in uses.get(name, ())]
        tiles = [each for each in _joinable(uses, role, source) if each in dropped]
        tiles = [each for each in tiles if are_tiles(each.title, source.title)]
        older = [each for each in uses.get(role, ()) if str(each) == str(source)]
        if older:
            uses[role] = [source if each in older else each for each in uses[role]]
            notes.append(f"{source} has taken the place of the earlier file of that name.")
        elif rivals == tiles:
            uses[role] = [*tiles, source]
        else:
            notes.append(
                f"{source} looks like \u201c{ROLES[role].label}\u201d, but {rivals[0]} is in use. "
                "Choose what to use it as."
            )
    project.change(unset | _settings(before, uses))
    return {"notes": notes, "faults": project.shortened(faults)}


def remove(project: Project, name: str) -> None:
    """Move a dropped file that nothing uses to `set-aside`."""
    rows = [row for row in listing(project) if row["file"] == name]
    if not rows or any(row["role"] or not row["removable"] for row in rows):
        raise InputError(f"{name} cannot be removed: it is in use, or it was not dropped in")
    file = project.path(name)
    for settings in filter(project.holds, project.path(RUNS).glob("*/resolved.toml")):
        if set(parts_of(file)) & set(input_paths(load_scenario(settings))):
            run = settings.parent.name
            raise InputError(f"{file.name} stays, since the packs of run {run} read it")
    aside = project.set_aside(file.name).parent
    for part in [file] if file.is_dir() else parts_of(file):
        part.rename(aside / part.name)


def take_example(project: Project) -> None:
    """Write the synthetic district to `example`, and name its files in the scenario."""
    if uses_in(project):
        raise InputError("this project has files in use; open the example in another folder")
    scenario = load_scenario(write_example(project.path(EXAMPLE)))
    files = {name: project.name_of(path) for name, path in paths_in(scenario)}
    own = by_name(Scenario, project.tables())
    assumed = {name: value for name, value in _example_settings(project).items() if name not in own}
    project.change(assumed | files)


def _example_settings(project: Project) -> dict[str, Any]:
    file = project.path(EXAMPLE, SCENARIO)
    stated = by_name(Scenario, parse_toml(read_text(file), file)) if file.is_file() else {}
    return {name: value for name, value in stated.items() if name != DEFAULTS}


def _guesses(project: Project, files: list[Path], uses: Uses, faults: list[str]) -> Iterator[Guess]:
    used = {source for sources in uses.values() for source in sources}
    for file in files:
        for source in _sources(project, file):
            try:
                if source not in used:
                    yield source, guess_role(file, source.layer)
            except InputError as error:
                faults += error.faults


def _with_weather_gathered(project: Project, guesses: list[Guess]) -> list[Guess]:
    """Several weather files are for several places, and are read as one folder."""
    files = [project.path(source.file) for source, role in guesses if role == "solar"]
    if len(files) < 2:
        return guesses
    folders = (project.path(INPUTS, f"solar-{number}") for number in count(1))
    folder = next(each for each in folders if not each.exists())
    folder.mkdir()
    for file in files:
        file.rename(folder / file.name)
    others = [(source, role) for source, role in guesses if role != "solar"]
    return [*others, (Source(project.name_of(folder)), "solar")]


def _rivals(role: str) -> tuple[str, ...]:
    return _PLACES if role in _PLACES else (role,)


def _has_example(uses: Uses) -> bool:
    return any(each.file.startswith(f"{EXAMPLE}/") for own in uses.values() for each in own)


def _joinable(uses: Uses, role: str, source: Source) -> list[Source]:
    """The input's sources beside which one more can be read: layers of a file, or tiles."""
    return [
        each
        for each in uses.get(role, ())
        if each != source
        and (
            each.file == source.file and each.layer
            if source.layer
            else role == "buildings" and not each.layer
        )
    ]


def _settings(before: Uses, uses: Uses) -> dict[str, Any]:
    """The changes to the scenario. Columns that were named for an input's old file go with it."""
    changes: dict[str, Any] = {}
    for role, sources in uses.items():
        if sources == before.get(role, []):
            continue
        files = list(dict.fromkeys(source.file for source in sources))
        layers = list(dict.fromkeys(source.layer for source in sources if source.layer))
        for name, values in ((f"inputs.{role}", files), (f"inputs.layers.{role}", layers)):
            changes[name] = values[0] if len(values) == 1 else values or None
        if not set(map(str, sources)) & set(map(str, before.get(role, ()))):
            changes[f"inputs.columns.{role}"] = None
    return changes


def _sources(project: Project, file: Path) -> list[Source]:
    name, stat = project.name_of(file), file.stat()
    layers = _layers(file, stat.st_mtime_ns, stat.st_size) if with_suffix([file], _LAYERED) else ()
    return [Source(name, layer) for layer in layers] if len(layers) > 1 else [Source(name)]


@lru_cache(256)
def _layers(file: Path, *version: int) -> tuple[str, ...]:
    try:
        refuse_pointers(file)
        return tuple(dict.fromkeys(layer_titles(file)))
    except InputError:  # told when the file is used
        return ()
