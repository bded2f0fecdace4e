"""The code that a module really uses, so that an upgrade redoes only the work that it could change.

Imports are found by their text, wherever in a file they stand. Parsing every file would take each process a second.
"""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path

_ROOT = Path(__file__).parent.parent
_OURS = ("windrel", "assets", "resources")
# Every asset imports these, and they import all the readers and tables. Only their own text counts.
_NOT_FOLLOWED = {
    "assets.framework.running",
    "assets.framework.stage",
    "assets.framework.step",
    "assets.framework.declaration",
    "resources.project",
    "resources.lake",
}
# The libraries that can change a result, by the names under which they are imported and installed.
_LIBRARIES = {"sklearn": "scikit-learn", "charset_normalizer": "charset-normalizer", "zoneinfo": "tzdata"} | {
    name: name
    for name in (
        *("fastexcel", "jinja2", "matplotlib", "netCDF4", "numba", "numpy", "pandas", "polars", "scipy"),
        *("windpowerlib", "xarray", "xlsxwriter"),
    )
}
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
_SPEC = re.compile(r'find_spec\("(\w+)"\)')


@cache
def of_modules(*modules: str) -> str:
    """The digest of some modules, of all that they import or load, and of the libraries' versions."""
    return _of(*used_by(*modules))


@cache
def of_everything() -> str:
    """The digest of all the assets and all the library, for what may use any of it."""
    return _of({path for package in ("assets", "windrel") for path in _files_in(_ROOT / package)}, {"polars"})


def _of(files: set[Path], libraries: set[str]) -> str:
    digest = hashlib.sha256(" ".join(map(_version, sorted(libraries))).encode())
    for path in sorted(files):
        digest.update(_digest(path))
    return digest.hexdigest()[:24]


def _files_in(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts]


def used_by(*modules: str) -> tuple[set[Path], set[str]]:
    """The files of source and data, and the libraries. Digests of tables always depend on polars."""
    files: set[Path] = set()
    libraries = {"polars"}
    seen: set[str] = set()
    waiting = list(modules)
    while waiting:
        if (module := waiting.pop()) in seen:
            continue
        seen.add(module)
        if (library := _LIBRARIES.get(module.partition(".")[0])) is not None:
            libraries.add(library)
        elif path := _path(module):
            files.add(path)
            if module not in _NOT_FOLLOWED:
                waiting += _imports(module)
                files.update(_data_files(path))
    return files, libraries


@cache
def _path(module: str) -> Path | None:
    parts = module.split(".")
    # The library's root holds only the version, which changes no result.
    if parts[0] not in _OURS or module == "windrel":
        return None
    place = _ROOT.joinpath(*parts)
    return next((path for path in (place / "__init__.py", place.with_suffix(".py")) if path.is_file()), None)


@cache
def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


@cache
def _digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


@cache
def _version(library: str) -> str:
    try:
        return f"{library} {metadata.version(library)}"
    except metadata.PackageNotFoundError:
        return library


def _statements(path: Path) -> Iterator[tuple[str, list[str]]]:
    """Each import's module, and the names taken from it."""
    for source, names, whole in _IMPORT.findall(_text(path)):
        yield source or whole, re.findall(r"(\w+)(?: as \w+)?", re.sub(r"#.*", "", names))


@cache
def _imports(module: str) -> list[str]:
    path = _path(module)
    assert path is not None
    found = _SPEC.findall(_text(path))
    for source, names in _statements(path):
        found += [origin for name in names for origin in _origins(source, name)] if names else [source]
    if "import_module(" in _text(path):  # it may load any module beside it
        package = module if path.name == "__init__.py" else module.rpartition(".")[0]
        found += [f"{package}.{sibling.stem}" for sibling in path.parent.glob("[!_]*.py")]
    return found


def _origins(source: str, name: str) -> list[str]:
    """Where a name comes from. One that a package only hands on does not bring in all the rest of the package."""
    path = _path(source)
    submodule = [f"{source}.{name}"] if _path(f"{source}.{name}") else []
    if path is None or path.name != "__init__.py":
        return submodule or [source]
    handed_on = [origin for origin, names in _statements(path) if name in names and origin != source]
    is_its_own = re.search(rf"^(def |class )?{name}\b", _text(path), re.MULTILINE)
    if is_its_own or not (handed_on or submodule):
        return [source, *submodule]
    return [*submodule, *(found for origin in handed_on for found in _origins(origin, name))]


@cache
def _data_files(path: Path) -> list[Path]:
    """A module that reads packaged files may read any of its own package's."""
    if "importlib.resources" not in _text(path):
        return []
    return [file for file in _files_in(path.parent) if file.suffix != ".py"]
