"""Runs the Python files that came inside a config's image.

They are never written out, so no name becomes a path, and no file can disagree with its slot. Each
load has imports of its own, so the code on trial and the code before it share nothing.
"""

import builtins
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from firmware.behavior_files import PREFIX
from firmware.sources import Sources
from onboard.events import describe
from onboard.tracebacks import frames_of

_FOLDER = "<flashed>/"  # In tracebacks. An installed file of the same name may have other lines.


def run_flashed(name: str, sources: Sources, home: Path) -> ModuleType:
    """`home` is where the code looks for data that lies beside it."""
    if (file := f"{name}.py") not in sources:
        raise ValueError(f"{file} is not among the files that came with the config")
    try:
        return _Importer(sources, home).run(ModuleType(PREFIX + name), file)
    except (Exception, SystemExit) as error:
        if isinstance(error, SyntaxError) and str(error.filename).startswith(_FOLDER):
            place, cause = f"{error.filename}:{error.lineno}", f"SyntaxError: {error.msg}"
        else:
            ours = [f"{at}:{line}" for at, line, _ in frames_of(error) if at.startswith(_FOLDER)]
            place, cause = ours[-1] if ours else file, describe(error)
        raise ValueError(f"{place.removeprefix(_FOLDER)}: {cause}") from error


class _Importer:
    def __init__(self, sources: Sources, home: Path) -> None:
        self._sources, self._home = sources, home
        self._modules: dict[str, ModuleType] = {}  # By their names, with slashes for dots.
        self._builtins = vars(builtins) | {"__import__": self._import}

    def run(self, module: ModuleType, file: str) -> ModuleType:
        vars(module).update(__file__=str(self._home / file), __builtins__=self._builtins)
        sys.modules[module.__name__] = module  # A dataclass looks for its module there.
        exec(compile(self._sources.get(file, ""), _FOLDER + file, "exec"), vars(module))
        return module

    def _file_of(self, stem: str) -> str | None:
        for file in (f"{stem}/__init__.py", f"{stem}.py"):
            if file in self._sources:
                return file
        is_folder = any(file.startswith(f"{stem}/") for file in self._sources)
        return f"{stem}/__init__.py" if is_folder else None

    def _load(self, stem: str) -> ModuleType:
        package, _, last = stem.rpartition("/")
        parent = self._load(package) if package else None
        if stem not in self._modules:
            dotted = stem.replace("/", ".")
            if (file := self._file_of(stem)) is None:
                raise ModuleNotFoundError(f"No module named '{dotted}'")
            self._modules[stem] = module = ModuleType(f"{PREFIX}.{dotted}")
            try:
                self.run(module, file)
            except BaseException:
                del self._modules[stem]
                raise
            if parent is not None:
                setattr(parent, last, module)
        return self._modules[stem]

    def _import(
        self,
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        parts = name.split(".") if name else []
        if level and globals:
            above = Path(globals["__file__"]).relative_to(self._home).parts[:-level]
            if not above:
                raise ImportError("attempted relative import with no known parent package")
            parts = [*above, *parts]
        elif not parts or self._file_of(parts[0]) is None:
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = self._load(stem := "/".join(parts))
        for word in fromlist or ():
            if not hasattr(module, word) and self._file_of(f"{stem}/{word}"):
                setattr(module, word, self._load(f"{stem}/{word}"))
        return module if fromlist else self._modules[parts[0]]
