"""The library's real source, as a chapter prints it."""

import ast
import inspect
import textwrap
from typing import Any

from rwmlib.book._text import show

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Module)


def source(*definitions: Any) -> None:
    """Show functions, compiled functions, classes or methods without docstrings."""
    code = "\n\n\n".join(source_text(definition) for definition in definitions)
    show(f"```python\n{code}\n```", "<source code>")


def source_text(definition: Any) -> str:
    """Return the source of one definition, with its comments but no docstrings."""
    for wrapped in ("py_func", "fget", "func"):  # Numba, property, cached_property
        if not inspect.isclass(definition):
            definition = getattr(definition, wrapped, definition)
    code = textwrap.dedent(inspect.getsource(definition))
    lines = dict(enumerate(code.splitlines(), start=1))
    for node in ast.walk(ast.parse(code)):
        if not isinstance(node, _DEFINITIONS) or ast.get_docstring(node) is None:
            continue
        docstring = node.body[0]
        first, last = docstring.lineno, docstring.end_lineno or docstring.lineno
        for number in range(first, last + 1):
            del lines[number]
        if len(node.body) == 1:
            lines[first] = " " * docstring.col_offset + "..."
        elif lines.get(last + 1) == "":
            del lines[last + 1]
    # The mark that lets a run file hold a class is no part of an algorithm.
    kept = (lines[number] for number in sorted(lines))
    return "\n".join(line for line in kept if line != "@storable")
