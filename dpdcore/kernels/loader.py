"""Hands out a module of kernels once it is compiled. Until then its NumPy twin does the work.

DPD_KERNELS is `auto` (compile in a background process), `wait` (compile here) or `off`.
"""

import os
import platform
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from dpdcore.errors import SpecificationError, unknown
from dpdcore.tasks import digest

MODES = ("auto", "wait", "off")
_SOURCES = Path(__file__).resolve().parent
_SUPPORT = ("jit", "loader")
_LOOK_AGAIN_SECONDS = 2.0
# A build that has not ended by then has died, and another may start.
_BUILD_SECONDS = 900

_loaded: dict[str, Any] = {}
_next_look: dict[str, float] = {}
_lock = threading.RLock()


class _NotStoredError(Exception):
    """What is on disk does not serve: it is damaged, or was made for another processor."""


def modules() -> list[str]:
    return sorted(path.stem for path in _SOURCES.glob("[!_]*.py") if path.stem not in _SUPPORT)


def mode() -> str:
    chosen = os.environ.get("DPD_KERNELS") or "auto"
    if chosen not in MODES:
        raise SpecificationError(unknown("value of DPD_KERNELS", chosen, MODES))
    # With its compiler switched off, numba would run the kernels' loops in Python.
    return "off" if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0" else chosen


@cache
def folder() -> Path | None:
    """Where these sources' machine code is kept; None without numba. numba itself would miss a
    change to a file that a kernel imports."""
    try:
        compiler = metadata.version("numba")
    except metadata.PackageNotFoundError:
        return None
    sources = [(str(path), path.stat().st_mtime_ns) for path in sorted(_SOURCES.glob("*.py"))]
    root = os.environ.get("DPD_KERNEL_DIR") or user_cache_path("dpd-explorer-kernels")
    return Path(root) / f"kernels-{digest(compiler, sys.version, platform.machine(), sources)}"


@contextmanager
def _stored_in(place: Path, may_compile: bool) -> Iterator[None]:
    from numba.core import config, event

    thread = threading.get_ident()

    class Guard(event.Listener):
        def on_start(self, _: object) -> None:
            if not may_compile and threading.get_ident() == thread:
                raise _NotStoredError

        def on_end(self, _: object) -> None: ...

    before, config.CACHE_DIR = config.CACHE_DIR, str(place)
    try:
        with event.install_listener("numba:compile", Guard()):
            yield
    finally:
        config.CACHE_DIR = before


def _import(name: str, place: Path, may_compile: bool) -> Any:
    with _stored_in(place, may_compile):
        return import_module(f"{__package__}.{name}")


def build(name: str, place: Path) -> Any:
    """Compile a module unless it is stored, and mark it as ready for other processes."""
    place.mkdir(parents=True, exist_ok=True)
    module = _import(name, place, may_compile=True)
    (place / f"{name}.ready").touch()
    return module


@cache
def _start_building(place: Path) -> None:
    """At most once in a process, and in one process at a time. The build outlives a short command,
    so that the next one gains."""
    claim = place / "building"
    with suppress(OSError):
        place.mkdir(parents=True, exist_ok=True)
        if claim.exists() and time.time() - claim.stat().st_mtime > _BUILD_SECONDS:
            claim.unlink()
        claim.touch(exist_ok=False)
        quiet = subprocess.DEVNULL
        builder = subprocess.Popen(
            [sys.executable, "-m", __package__, "--background"],
            cwd=_SOURCES.parent.parent,
            env=os.environ | {"DPD_KERNEL_DIR": str(place.parent.resolve())},
            stdin=quiet,
            stdout=quiet,
            stderr=quiet,
            start_new_session=True,
        )
        threading.Thread(target=builder.wait, daemon=True).start()


def _look_for(name: str, place: Path) -> None:
    ready = place / f"{name}.ready"
    _next_look[name] = time.monotonic() + _LOOK_AGAIN_SECONDS
    try:
        if ready.exists():
            _loaded[name] = _import(name, place, may_compile=False)
            return
    except Exception:  # whatever ails the compiler or its files, the twin gives the same answer
        _loaded[name] = None
        with suppress(OSError):
            for stored in (ready, *place.glob(f"*/{name}.*")):
                stored.unlink()
    _start_building(place)


def compiled(name: str) -> Any:
    """The module `dpdcore.kernels.NAME`, or None if the caller should use NumPy."""
    if (chosen := mode()) == "off" or (place := folder()) is None:
        return None
    if name not in _loaded:
        with _lock:
            if chosen == "wait":
                _loaded[name] = build(name, place)
            elif time.monotonic() >= _next_look.get(name, 0.0):
                _look_for(name, place)
    return _loaded.get(name)


def preload() -> None:
    """Read every module that is ready, so that no request pays for that."""
    for name in modules():
        compiled(name)
