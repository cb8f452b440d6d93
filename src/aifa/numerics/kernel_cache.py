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
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

_entered: list[str] = []
# The second and third serve what Numba compiles after the cache has been left.
_LOCATORS = "aifa.numerics.kernel_locator.PortableLocator,InTreeCacheLocator,UserWideCacheLocator"
# A pattern, since parsing every file would slow the start of every command.
_IMPORT = re.compile(r"(?:from|import) (aifa[\w.]*)(?: import (\([^)]*\)|.*))?")


def _visible_sources(package: Path) -> list[Path]:
    """The files that import Numba, and all that they import: constants are compiled in."""
    sources = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in package.rglob("*.py")
    }
    texts = {module: path.read_text(encoding="utf-8") for module, path in sources.items()}
    waiting = [
        name for name, text in texts.items() if "from numba" in text or "import numba" in text
    ]
    found: set[str] = set()
    while waiting:
        name = waiting.pop()
        if name in texts and name not in found:
            found.add(name)
            for module, names in _IMPORT.findall(texts[name]):
                waiting += [module, *(f"{module}.{leaf}" for leaf in re.findall(r"\w+", names))]
    return sorted(sources[name] for name in found)


def _shared_folder(root: Path) -> Path:
    package = Path(__file__).parents[1]
    tools = [version(name) for name in ("numba", "llvmlite", "numpy", "scipy")]
    # These variables change what Numba compiles, and its own index does not tell them apart.
    options = [os.environ.get(f"NUMBA_{name}") for name in ("BOUNDSCHECK", "OPT")]
    digest = hashlib.sha256(f"{sys.version} {tools} {options}".encode())
    for path in _visible_sources(package):
        digest.update(path.relative_to(package).as_posix().encode() + path.read_bytes())
    return root / digest.hexdigest()[:16]


def _restore(shared: Path, private: Path, held: set[Path]) -> None:
    """Bundles are named <kernel>@<number of files>, so the fullest is linked last.

    Numba replaces a file and never writes into one, so a link does as well as a copy.
    """
    for bundle in sorted({*shared.glob("*/*@*")} - held):
        folder = private / bundle.parent.name
        folder.mkdir(exist_ok=True)
        for file in bundle.iterdir():
            (folder / file.name).unlink(missing_ok=True)
            (folder / file.name).symlink_to(file)
        held.add(bundle)


def _publish(private: Path, shared: Path) -> None:
    kernels: dict[str, list[Path]] = defaultdict(list)
    for file in private.glob("*/*.nb[ic]"):
        kernel = re.sub(r"(\.nbi|\.\d+\.nbc)$", "", file.name)
        kernels[f"{file.parent.name}/{kernel}"].append(file)
    for kernel, files in kernels.items():
        bundle = shared / f"{kernel}@{len(files):04}"
        if private / f"{kernel}.nbi" not in files or bundle.exists():
            continue
        # Another process may publish first, or the disk be full: the cache is optional.
        with suppress(OSError), tempfile.TemporaryDirectory(dir=shared.parent) as staging:
            (Path(staging) / "bundle").mkdir()
            for file in files:
                shutil.copy(file, Path(staging) / "bundle")
            bundle.parent.mkdir(parents=True, exist_ok=True)
            (Path(staging) / "bundle").rename(bundle)


@contextmanager
def kernel_cache(default_root: Path, own_process: bool = False) -> Iterator[Callable[[], None]]:
    """Enter this before any kernel is imported. AIFA_CACHE_DIR overrides the place.

    If Numba is loaded already, its settings are changed only in a process that is ours alone.
    A process that lives long can call what this yields, to exchange kernels with others at once.
    """
    loaded = sys.modules.get("numba")
    if (loaded and not own_process) or _entered:
        yield lambda: None
        return
    root = Path(os.environ.get("AIFA_CACHE_DIR") or default_root).absolute() / "kernels"
    shared = _shared_folder(root)
    with suppress(OSError):
        root.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="aifa-kernels-") as private:
        held: set[Path] = set()

        def exchange() -> None:
            _publish(Path(private), shared)
            try:
                _restore(shared, Path(private), held)
            except OSError:
                # A bundle that was linked in part must be neither loaded nor published.
                for folder in Path(private).iterdir():
                    shutil.rmtree(folder)

        exchange()
        settings = {"NUMBA_CACHE_DIR": private, "NUMBA_CACHE_LOCATOR_CLASSES": _LOCATORS}
        os.environ.update(settings)
        if loaded:
            loaded.config.reload_config()
        _entered.append(private)
        try:
            yield exchange
        finally:
            for name in settings:
                del os.environ[name]
            _entered.clear()
            _publish(Path(private), shared)
