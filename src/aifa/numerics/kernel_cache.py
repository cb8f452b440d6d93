"""A cache of compiled kernels that many processes can share.

Numba's own cache rewrites its index without a lock, and misses edits to a function that a kernel
calls. Here each process compiles into a private folder, and publishes each kernel's files by one
rename into a folder named after all the source that a kernel can see.
"""

import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

_entered: list[str] = []
# Patterns, since parsing every file would slow the start of every command.
_NUMBA = re.compile(rb"^\s*(from|import) numba", re.M)
_IMPORT = re.compile(r"^\s*(?:from|import) (aifa[\w.]*)(?: import (\([^)]*\)|.*))?", re.M)


def _visible_sources(package: Path) -> list[Path]:
    """The files that import Numba, and all that they import: constants are compiled in."""
    waiting = [path for path in package.rglob("*.py") if _NUMBA.search(path.read_bytes())]
    found: set[Path] = set()
    while waiting:
        path = waiting.pop()
        if path not in found and path.is_file():
            found.add(path)
            for module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
                stem = package.joinpath(*module.split(".")[1:])
                for place in (stem, *(stem / name for name in re.findall(r"\w+", names))):
                    waiting += [Path(f"{place}.py"), place / "__init__.py"]
    return sorted(found)


def _shared_folder(root: Path) -> Path:
    package = Path(__file__).parents[1]
    tools = [version(name) for name in ("numba", "llvmlite", "numpy", "scipy")]
    # These variables change what Numba compiles, and its own index does not tell them apart.
    options = [os.environ.get(f"NUMBA_{name}") for name in ("BOUNDSCHECK", "OPT")]
    digest = hashlib.sha256(f"{package} {sys.version} {tools} {options}".encode())
    for path in _visible_sources(package):
        # Numba rejects an entry whose source has another time stamp.
        digest.update(path.read_bytes() + str(path.stat().st_mtime).encode())
    return root / digest.hexdigest()[:16]


def _restore(shared: Path, private: Path) -> None:
    """Bundles are named <kernel>@<number of variants>, so the fullest is copied last."""
    for bundle in sorted(shared.glob("*/*@*")):
        shutil.copytree(bundle, private / bundle.parent.name, dirs_exist_ok=True)


def _publish(private: Path, shared: Path) -> None:
    for index in private.glob("*/*.nbi"):
        files = [file for file in index.parent.iterdir() if file.name.startswith(f"{index.stem}.")]
        bundle = shared / index.parent.name / f"{index.stem}@{len(files):04}"
        if bundle.exists():
            continue
        # Another process may publish first, or the disk be full: the cache is optional.
        with suppress(OSError), tempfile.TemporaryDirectory(dir=shared.parent) as staging:
            (Path(staging) / "bundle").mkdir()
            for file in files:
                shutil.copy(file, Path(staging) / "bundle")
            bundle.parent.mkdir(parents=True, exist_ok=True)
            (Path(staging) / "bundle").rename(bundle)


@contextmanager
def kernel_cache(default_root: Path, own_process: bool = False) -> Iterator[None]:
    """Enter this before any kernel is imported. AIFA_CACHE_DIR overrides the place.

    If Numba is loaded already, its settings are changed only in a process that is ours alone.
    """
    loaded = sys.modules.get("numba")
    if (loaded and not own_process) or _entered:
        yield
        return
    root = Path(os.environ.get("AIFA_CACHE_DIR") or default_root).absolute() / "kernels"
    shared = _shared_folder(root)
    with suppress(OSError):
        root.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="aifa-kernels-") as private:
        try:
            _restore(shared, Path(private))
        except OSError:
            # A file that was copied in part must be neither loaded nor published.
            for folder in Path(private).iterdir():
                shutil.rmtree(folder)
        os.environ["NUMBA_CACHE_DIR"] = private
        if loaded:
            loaded.config.reload_config()
        _entered.append(private)
        try:
            yield
        finally:
            del os.environ["NUMBA_CACHE_DIR"], _entered[0]
            _publish(Path(private), shared)
