"""SciPy's compiled special functions, for the modules that every run of `certify` imports.

The rest of `scipy.special` imports most of NumPy's optional parts, which is a fifth of the start-up.
"""

import sys
from contextlib import suppress
from importlib import import_module, util
from typing import Any

_PACKAGE, _COMPILED = "scipy.special", "scipy.special._ufuncs"


def load_alone() -> None:
    """Only while there is one thread, since for a moment the package is there but empty."""
    if _PACKAGE in sys.modules or not (spec := util.find_spec(_PACKAGE)):
        return
    sys.modules[_PACKAGE] = util.module_from_spec(spec)
    try:
        with suppress(Exception):  # another SciPy may be laid out otherwise, and is then imported as usual
            import_module(_COMPILED)
    finally:
        del sys.modules[_PACKAGE]


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    compiled = getattr(sys.modules.get(_COMPILED), name, None)
    globals()[name] = compiled or getattr(import_module(_PACKAGE), name)
    return globals()[name]
