"""Where Numba keeps a kernel of ours. `kernel_cache` names this module to it."""

import hashlib
from pathlib import Path

from numba.core.caching import UserProvidedCacheLocator

_PACKAGE = Path(__file__).resolve().parents[1]


class PortableLocator(UserProvidedCacheLocator):
    """It ignores where the package is installed, and when, so that all its copies share kernels."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        folder = Path(py_file).resolve().parent
        if folder.is_relative_to(_PACKAGE):
            return ".".join(folder.relative_to(_PACKAGE.parent).parts)
        return super().get_suitable_cache_subpath(py_file)

    def get_source_stamp(self) -> bytes:
        return hashlib.sha256(Path(self._py_file).read_bytes()).digest()
