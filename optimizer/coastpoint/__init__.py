"""Find how to drive a train on the least energy while keeping its timetable.

The names in `__all__` are the public interface. The submodules are private and may change.
"""

import ast
import importlib
import pkgutil


def _homes() -> dict[str, str]:
    """The module of each public name. They are listed once, in the stub beside this file."""
    stub = ast.parse(pkgutil.get_data(__name__, "__init__.pyi") or b"")
    imports = (node for node in stub.body if isinstance(node, ast.ImportFrom))
    return {alias.name: str(node.module) for node in imports for alias in node.names}


_HOMES = _homes()
__all__ = sorted(_HOMES)


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> object:
    """Load a name at first use, so that `coastpoint --help` need not wait for NumPy and Numba."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return globals()[name]
