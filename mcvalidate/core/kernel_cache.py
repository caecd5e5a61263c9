"""numba's cache of compiled kernels, made quick to load and safe to lose."""

from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class KernelCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba would first set up its whole compiler, and import SciPy's linear algebra for it. Compiled
        code needs only the runtime. Whatever cannot be read is a miss.
        """
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:
            with suppress(OSError):
                self.flush()  # a damaged index would also stop the kernel from being saved again
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # a full or read-only disk costs the next run some time, and no more
            super().save_overload(sig, data)
