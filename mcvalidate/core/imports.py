"""Find the object that `module:object` stands for."""

import importlib
import re
from functools import reduce
from typing import Any

from mcvalidate.core.errors import InputError, blaming, suggestion

_IMPORT_PATH = re.compile(r"([^\W\d]\w*(?:\.\w+)*):([^\W\d]\w*(?:\.\w+)*)")


def is_import_path(text: str) -> bool:
    return _IMPORT_PATH.fullmatch(text) is not None


def import_object(text: str) -> Any:
    """Import `module:object`."""
    module_name, _, attributes = text.partition(":")
    with blaming(f"importing {module_name}"):
        try:
            module = importlib.import_module(module_name)
        except ModuleNotFoundError as error:
            if not f"{module_name}.".startswith(f"{error.name}."):
                raise  # the module is there, but something that it imports is not
            hint = " Leave out the .py." if module_name.endswith(".py") else ""
            raise InputError(f"there is no module named {module_name!r}.{hint}") from None

    def member(owner: Any, name: str) -> Any:
        if not hasattr(owner, name):
            hint = suggestion(name, dir(owner))
            raise InputError(f"{module_name} has nothing named {attributes!r}.{hint}")
        return getattr(owner, name)

    return reduce(member, attributes.split("."), module)
