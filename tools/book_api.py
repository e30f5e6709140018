"""Sphinx extension: `<!-- api: PACKAGE -->` becomes that package's reference.

A package with `__all__` is listed by those names; any other, module by module.
"""

import importlib
import inspect
import pkgutil
import re
from types import ModuleType
from typing import Any

from sphinx.application import Sphinx

MARKER = re.compile(r"^<!-- api: ([\w.]+) -->$", re.MULTILINE)
CODE = re.compile(r"(``.+?``|`[^`]+`)")


def public_names(module: ModuleType) -> list[str]:
    defined_here = [
        name
        for name, value in vars(module).items()
        if getattr(value, "__module__", None) == module.__name__ and name[0] != "_"
    ]
    return list(getattr(module, "__all__", defined_here))


def entries(module: ModuleType, seen: set[int]) -> str:
    """Return autodoc directives for whatever the page has not listed yet."""
    directives = []
    for name in public_names(module):
        value = getattr(module, name)
        if id(value) in seen or not callable(value):
            continue
        seen.add(id(value))
        if inspect.isclass(value):
            directives.append(f".. autoclass:: {module.__name__}.{name}\n   :members:")
        else:
            directives.append(f".. autofunction:: {module.__name__}.{name}")
    return "```{eval-rst}\n" + "\n\n".join(directives) + "\n```" if directives else ""


def reference(name: str, seen: set[int]) -> str:
    package = importlib.import_module(name)
    if hasattr(package, "__all__") or not hasattr(package, "__path__"):
        return entries(package, seen)
    sections = []
    for found in pkgutil.iter_modules(package.__path__):
        if not found.name.startswith("_"):
            module = importlib.import_module(f"{name}.{found.name}")
            summary = (inspect.getdoc(module) or "").split("\n\n")[0]
            sections += [f"### `{found.name}`", summary, entries(module, seen)]
    return "\n\n".join(sections)


def expand(app: Sphinx, page: str, source: list[str]) -> None:
    seen: set[int] = set()
    source[0] = MARKER.sub(lambda marker: reference(marker[1], seen), source[0])


def escape_maths(app: Sphinx, *details: Any) -> None:
    """Let docstrings write |x| and ``scale``², which reStructuredText would misread."""
    lines = details[-1]
    for number, line in enumerate(lines):
        if line.lstrip().startswith((">>>", "...")):
            continue
        parts = CODE.split(line)
        parts[::2] = [text.replace("|", r"\|") for text in parts[::2]]
        # Code must stand apart from its neighbours, and an escaped space is invisible.
        for i in range(1, len(parts), 2):
            if re.search(r"[^\s(\[:]$", parts[i - 1]):
                parts[i] = "\\ " + parts[i]
            if re.match(r"[^\s.,;:)\]_]", parts[i + 1]):
                parts[i] += "\\ "
        lines[number] = "".join(parts)


def drop_aliases(app: Sphinx, *details: Any) -> None:
    """Python's own docstring for a named tuple's field says nothing."""
    lines = details[-1]
    lines[:] = [line for line in lines if not line.startswith("Alias for field")]


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("source-read", expand)
    app.connect("autodoc-process-docstring", escape_maths)
    app.connect("autodoc-process-docstring", drop_aliases)
    return {"parallel_read_safe": True}
