"""Print the ratios of docs/speed.md with their targets: `python -m benchmarks [GROUP ...]`."""

import os
import platform
import sys

from benchmarks import advice, commands, equations, large, latency, races, scaling
from dpdcore.errors import unknown
from dpdcore.jobs.pool import WORKER_ENVIRONMENT

GROUPS = {
    "peers": races.against_peers,
    "drawing": races.against_drawing,
    "equations": equations.against_presets,
    "help": commands.starting,
    "suggest": commands.suggesting,
    "advice": advice.announced_time,
    "large": large.one_fit,
    "workers": scaling.with_workers,
    "units": scaling.with_units,
    "slider": latency.slider_delay,
}


def main() -> None:
    # Every side gets what a worker has: one BLAS thread and the same allocator settings.
    if not WORKER_ENVIRONMENT.items() <= os.environ.items():
        os.execve(sys.executable, sys.orig_argv, os.environ | WORKER_ENVIRONMENT)
    os.environ.setdefault("DPD_KERNELS", "wait")
    names = sys.argv[1:] or list(GROUPS)
    for name in set(names) - set(GROUPS):
        sys.exit(unknown("benchmark", name, GROUPS))
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| work | measured | ratio | target |\n|---|---|--:|---|")
    for name in names:
        for row in GROUPS[name]():
            print(row.markdown(), flush=True)


main()
