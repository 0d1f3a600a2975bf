"""A flag is a keyword of the verb: its help comes from the keyword, and its value goes to it."""

import argparse
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from dpdcore.progress import report_share
from dpdcore.report.keyword_help import TURNED_OFF, meanings

Returned = TypeVar("Returned")
_KEYWORD_OF = {"files": "data", "no_cache": "cache"}


def keyword_of(destination: str) -> str:
    return _KEYWORD_OF.get(destination, destination)


def _shown(default: Any) -> str:
    if default is inspect.Parameter.empty or default in (None, ()) or isinstance(default, bool):
        return ""
    return f" (default: {' '.join(default) if isinstance(default, tuple) else default})"


def add_help(parser: argparse.ArgumentParser, verb: Callable[..., Any]) -> None:
    """Give each flag that has no help of its own its keyword's meaning and default."""
    texts, parameters = (
        meanings(verb.__name__.rpartition(".")[2]),
        inspect.signature(verb).parameters,
    )
    for action in parser._actions:
        if action.help is None and (name := keyword_of(action.dest)) in parameters:
            default = parameters[name].default
            text = TURNED_OFF[name] if default is True else texts[name] + _shown(default)
            action.help = text.replace("%", "%%")


def keywords_from(args: argparse.Namespace, verb: Callable[..., Any]) -> dict[str, Any]:
    """A flag without a value is left out, so that the keyword's default holds."""
    given = {keyword_of(name): value for name, value in vars(args).items()}
    if "cache" in given:
        given["cache"] = not given["cache"]
    wanted = inspect.signature(verb).parameters
    return {name: value for name, value in given.items() if name in wanted and value is not None}


def call(verb: Callable[..., Returned], args: argparse.Namespace, **instead: Any) -> Returned:
    keywords = keywords_from(args, verb) | instead
    if "on_progress" in inspect.signature(verb).parameters:
        keywords["on_progress"] = report_share
    return verb(**keywords)
