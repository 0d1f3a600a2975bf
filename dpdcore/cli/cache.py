"""`dpd cache`: say what the disk cache holds, or empty it. Both are safe while a server runs."""

import argparse
import sqlite3

import pandas as pd

from dpdcore.cli.output import add_format_flag, emit, warn
from dpdcore.errors import DpdError
from dpdcore.jobs.cache import default_folder, default_size_limit
from dpdcore.jobs.store import Store

HELP = "Show the size of the cache of simulation results, or clear it."


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "action",
        nargs="?",
        choices=("info", "clear"),
        default="info",
        help="Show the cache (info, the default), or empty it (clear).",
    )
    add_format_flag(parser)
    parser.epilog = "DPD_CACHE_DIR sets the folder, and DPD_CACHE_MB the size limit in megabytes."


def _count(store: Store) -> int:
    try:
        return store.count()
    except sqlite3.Error as error:
        warn(
            [
                f"The cache cannot be read ({error}). If it is damaged, the next simulation "
                "replaces it."
            ]
        )
        return 0


def run(args: argparse.Namespace) -> None:
    folder = default_folder()
    store = Store(folder, default_size_limit())
    try:
        if args.action == "clear":
            store.clear()
        facts = {
            "folder": str(folder),
            "chunks": _count(store),
            "megabytes": round(store.size() / 1e6, 1),
            "limit_megabytes": round(store.size_limit / 1e6),
        }
    except OSError as error:
        raise DpdError(
            f"Cannot use the cache in {folder} ({error.strerror}). Check its permissions, "
            "stop any other program that uses it, or set DPD_CACHE_DIR to another folder."
        ) from error
    emit(args, pd.DataFrame([facts]), facts)
