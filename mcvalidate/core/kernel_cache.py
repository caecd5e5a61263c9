"""numba's cache of compiled kernels, made to follow their source, quick to load and safe to lose.

numba watches only a kernel's own file, yet compiles in constants and helpers from others. So a cache file's
name here carries a digest of that file and of every module of the package that it imports, directly or not.
numba's public settings cannot do this, and would apply to the user's code too. Where the private parts used
here differ, kernels are loaded in numba's slower way, or not cached.
"""

import functools
import hashlib
import os
import pickle
import re
import sys
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from mcvalidate.core import version

# These change the compiled code, yet numba leaves them out of its key.
_SWITCHES = ("NUMBA_BOUNDSCHECK", "NUMBA_OPT", "NUMBA_LOOP_VECTORIZE", "NUMBA_SLP_VECTORIZE")
_ROOT = Path(sys.modules["mcvalidate"].__path__[0]).parent
# Parsing the files would slow every start. A test holds this to what `ast` finds.
_IMPORT = re.compile(r"\n *(?:from (mcvalidate[\w.]*) import (\([^)]*\)|.*)|import (mcvalidate[\w.]*))")


class KernelCache(FunctionCache):
    _cache_file: Any

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        if not isinstance(self._cache_file, IndexDataCacheFile):
            raise TypeError("numba keeps its files in another way")
        self._source = Path(function.__code__.co_filename)
        self._generation = f"{self._source.stem}.{_digest(self._source)}."
        name = f"{function.__name__}-{function.__code__.co_firstlineno}.{sys.implementation.cache_tag}"
        self._cache_file = _SealedFiles(self.cache_path, self._generation + name, source_stamp=None)

    def load_overload(self, *args: Any, **kwargs: Any) -> Any:
        """Whatever cannot be read is a miss."""
        with suppress(Exception):
            return self._load_quickly(*args, **kwargs)
        with suppress(Exception):
            return super().load_overload(*args, **kwargs)
        with suppress(Exception):
            self.flush()  # a damaged index would also stop the kernel from being saved again
        return None

    def save_overload(self, *args: Any, **kwargs: Any) -> None:
        with suppress(OSError):
            self._remove_outdated()
        with suppress(Exception):  # a full or read-only disk costs the next run some time, and no more
            super().save_overload(*args, **kwargs)

    def _load_quickly(self, signature: Any, context: Any) -> Any:
        """numba would first set up its whole compiler, and import SciPy's linear algebra for it. Compiled
        code needs only the runtime.
        """
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def _remove_outdated(self) -> None:
        """This module's other generations, and modules that are gone. A source folder has its own cache."""
        others = {path.stem for path in self._source.parent.glob("*.py")} - {self._source.stem}
        for path in Path(self.cache_path).glob("*.nb[ic]"):
            if not path.name.startswith(self._generation) and path.name.partition(".")[0] not in others:
                path.unlink(missing_ok=True)


class _SealedFiles(IndexDataCacheFile):
    """Each entry carries a checksum and says what it is for.

    LLVM would crash on damaged code. And numba writes its index first, so after a failed write, or a race,
    the index can name a file that holds the kernel for other arguments.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._compiler = numba.__version__, *map(os.environ.get, _SWITCHES)

    def save(self, key: Any, data: Any) -> None:
        payload = dumps((key, self._compiler, data))
        super().save((key, self._compiler), (zlib.crc32(payload), payload))

    def load(self, key: Any) -> Any:
        entry = super().load((key, self._compiler))
        if entry is None:
            return None
        checksum, payload = entry
        if checksum != zlib.crc32(payload):
            return None
        saved_key, compiler, data = pickle.loads(payload)
        return data if (saved_key, compiler) == (key, self._compiler) else None


def _digest(source: Path) -> str:
    """Of the file and all that it imports from the package."""
    files, digest = [str(source)], hashlib.sha256()
    for file in files:  # it grows on the way
        status = os.stat(file)
        changed = max(status.st_mtime, status.st_ctime)
        if version.IMPORTED_AT < changed <= time.time():
            raise RuntimeError(f"this process may hold an older {file} than the disk does")
        content, imported = _read(file, changed, status.st_size)
        digest.update(content)
        files += [other for other in imported if other not in files]
    return digest.hexdigest()[:16]


@functools.cache
def _read(file: str, *_version: float) -> tuple[bytes, list[str]]:
    """The file's digest, and the files of the package that it imports anywhere."""
    content, names = Path(file).read_bytes(), []
    for parent, members, module in _IMPORT.findall("\n" + content.decode()):
        names += [module or parent, *(f"{parent}.{member}" for member in re.findall(r"\w+", members))]
    return hashlib.sha256(content).digest(), list(dict.fromkeys(filter(None, map(_file_of, names))))


@functools.cache
def _file_of(module: str) -> str | None:
    base = os.path.join(_ROOT, *module.split("."))
    return next(filter(os.path.isfile, [os.path.join(base, "__init__.py"), f"{base}.py"]), None)
