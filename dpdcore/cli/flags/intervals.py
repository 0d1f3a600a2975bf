"""The flags that choose confidence intervals and their bootstrap."""

import argparse

from dpdcore.bootstrap.settings import METHODS, SCHEMES, VARIANTS, BootstrapSettings

DEFAULT_INTERVALS = ("asymptotic",)
# The seed is --seed, which `add_option_flags` adds.
_SETTINGS = ("level", "draws", "points", "scheme", "variant", "block_length")


def add_interval_flags(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("intervals")
    add = group.add_argument
    add("--intervals", nargs="+", choices=list(METHODS), default=DEFAULT_INTERVALS, metavar="ID")
    add("--level", type=float)
    add("--draws", type=int)
    add("--points", type=int)
    add("--scheme", choices=list(SCHEMES))
    add("--variant", choices=list(VARIANTS))
    add("--block-length", type=int, metavar="L")
    parser.set_defaults(**{name: getattr(BootstrapSettings(), name) for name in _SETTINGS})
    return group
