"""Joins the modules that a robot always loads into one.

On a board each module keeps a table of its words, its imports and its path, and together these
take a tenth of a Pico's heap. A stub stays at each old path, and is free until it is imported.
"""

import builtins
from collections.abc import Iterable, Iterator
from pathlib import Path

from host_tools.deploy.modules import globals_of, origin, own_files
from host_tools.deploy.names import Names
from host_tools.deploy.slimming import CORE, slim
from host_tools.deploy.texts import without_texts

# A built-in is found only after a search of the module's own names has failed, which is slow.
_OFTEN = "abs any bool dict enumerate float int isinstance len list max min range round tuple zip"
_NEAR = [f"{name} = {name}" for name in _OFTEN.split()]


def _refuse_clashes(names: Names) -> None:
    meanings = {word: ("builtins", word) for word in dir(builtins)}
    for module in names.linked:
        for word in globals_of(module):
            place, spelling = origin(module, word), names.spelling(module, word)
            if ".".join(place).strip(".") in own_files():
                raise ValueError(f"{module} imports {word} whole. It should name what it needs")
            if place not in names.constants and meanings.setdefault(spelling, place) != place:
                raise ValueError(f"{module} and {meanings[spelling][0]} both have a {spelling}")


def _stub(module: str, names: Names) -> str:
    is_package = own_files()[module].stem == "__init__"
    return "".join(
        f"from {CORE} import {names.spelling(module, word)} as {word}\n"
        for word in globals_of(module)
        if (is_package or origin(module, word)[0] == module)
        and origin(module, word) not in names.constants
        and (word in names.fixed or not word.startswith("_"))
    )


def _core(names: Names) -> str:
    """A part that the config names is found in here, so that its stub need not be loaded."""
    kinds = ("onboard.behaviors.", "onboard.percepts.", "firmware.drivers.")
    parts = ",".join(["", *(module for module in names.linked if module.startswith(kinds)), ""])
    found = f"""import sys
def __import__(path, *rest, real=__import__):
    return sys.modules[__name__] if "," + path + "," in {parts!r} else real(path, *rest)
def _import(text):
    path, word = text.rsplit(" ", 1)
    return getattr(__import__(path, None, None, [word]), word)
"""
    return "\n".join([*_NEAR, found, *(slim(module, names) for module in names.linked)])


def link(modules: Iterable[str], names: Names) -> Iterator[tuple[Path, bytes]]:
    """Each file's place among a board's libraries, and what it holds."""
    _refuse_clashes(names)
    if names.linked:
        source, texts = without_texts(_core(names))
        yield Path(f"{CORE}.py"), source.encode()
        yield Path(f"{CORE}.txt"), texts
    for module in modules:
        place = Path(*module.split("."))
        is_package = own_files()[module].stem == "__init__"
        text = _stub(module, names) if module in names.linked else slim(module, names)
        yield (place / "__init__.py" if is_package else place.with_suffix(".py")), text.encode()
