"""The values of a link: which are the visitor's choices, and when the address is followed."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import streamlit as st

from dpdcore.errors import DpdError
from dpdcore.report.panel.plain_words import plain_words
from dpdcore.report.text import markdown_text

Value = TypeVar("Value")
# The explorer writes this key into every link, so one without it means what it first meant.
SHARED = "shared_draws"
# In an address that a page wrote, a value that equals its default is a choice only if this key
# lists it. In any other link every value is a choice.
CHOSEN = "chosen"
_HISTORY = (Path(__file__).parents[1] / "history.js").read_text(encoding="utf-8")


@dataclass
class State:
    """
    texts:    the visitor's choices
    unlisted: keys in `texts` from an address that did not list them as chosen, until they are read
    defaults: those of this run's controls
    foreign:  the link that this run follows, unless a page wrote it
    address:  what the browser's address holds, or will hold when it has caught up
    prefix:   see `apart`
    """

    texts: dict[str, str] = field(default_factory=dict)
    unlisted: set[str] = field(default_factory=set)
    defaults: dict[str, str] = field(default_factory=dict)
    foreign: dict[str, str] = field(default_factory=dict)
    address: dict[str, str] = field(default_factory=dict)
    prefix: str = ""
    shown: dict[str, str] = field(default_factory=dict)
    written: dict[str, str] = field(default_factory=dict)
    polled: dict[str, str] | None = None
    overruled: dict[str, Any] = field(default_factory=dict)
    edited: bool = False
    hidden: bool = False
    released: bool = False


def current() -> State:
    state: State = st.session_state.setdefault("url", State())
    return state


def as_text(value: object) -> str:
    """How a value is written in a link."""
    if isinstance(value, list | tuple):
        return ",".join(map(as_text, value))
    if isinstance(value, bool | float):
        return f"{value:.10g}"
    return str(value)


def begin() -> None:
    state, incoming = current(), st.query_params.to_dict()
    # Just after an edit the browser's address may lag behind its widgets.
    may_lag = state.edited or incoming == state.polled
    state.foreign = {}
    if not may_lag:
        state.address = incoming
        if incoming != state.written:
            _follow(state, incoming)
    state.released = bool(state.foreign.keys() - {"present"}) and SHARED not in state.foreign
    state.shown, state.defaults = {}, {}
    state.polled, state.edited, state.hidden = None, False, False
    with st.container(key="unseen-history"):
        st.html(f"<script>{_HISTORY}</script>", unsafe_allow_javascript=True)


def _follow(state: State, link: dict[str, str]) -> None:
    values = {key: text for key, text in link.items() if key != CHOSEN}
    state.texts.update(values)
    state.unlisted -= values.keys()
    if CHOSEN in link:
        state.unlisted |= values.keys() - set(listed_names(link[CHOSEN]))
    else:
        state.foreign = values


def end() -> None:
    state = current()
    chosen = [key for key, default in state.defaults.items() if state.texts.get(key) == default]
    state.written = state.address = state.shown | {CHOSEN: as_text(chosen)}
    if st.query_params.to_dict() != state.written:
        st.query_params.from_dict(state.written)


def is_in_address(key: str) -> bool:
    """Unlike `st.query_params`, this is right after a click that came before the address moved."""
    return key in current().address


def is_linked(key: str) -> bool:
    """Whether this run follows a link that no page wrote, and that has this key."""
    return key in current().foreign


def rerun() -> NoReturn:
    """Run the page again from a fragment, whose request may have left before the address moved."""
    current().polled = st.query_params.to_dict()
    st.rerun()


def assign(values: Mapping[str, object]) -> None:
    """Set values from a callback, as if the visitor had."""
    current().texts.update({key: as_text(value) for key, value in values.items()})
    current().unlisted -= values.keys()
    current().edited = True


def restore(texts: Mapping[str, str | None]) -> None:
    """Set controls that are still to be drawn, as a link would. None stands for the default."""
    state = current()
    state.unlisted -= texts.keys()
    for key, text in texts.items():
        if text is None:
            state.texts.pop(key, None)
        else:
            state.texts[key] = text


def moved(old: str, new: str) -> None:
    """An earlier release's link gives under the key `old` what the control `new` now holds."""
    if old in current().foreign:
        restore({new: current().foreign[old]})


def suggest(values: Mapping[str, object]) -> None:
    """Set the values that neither the link nor the visitor has set."""
    for key, value in values.items():
        current().texts.setdefault(key, as_text(value))


def starting(key: str, fresh: Value, released: object) -> Value:
    """The default of a value that changes the numbers: `fresh` for a visitor who came without
    settings, but `released` for a link that leaves it out and predates the change."""
    if current().released:
        suggest({key: released})
    return fresh


def keep(key: str, value: object) -> None:
    """Put a value that has no widget into the link."""
    current().texts[key] = current().shown[key] = as_text(value)


def kept(key: str, allowed: Iterable[str]) -> str | None:
    """The link's value of such a key."""
    return _parsed(key, "", {name: name for name in allowed}.__getitem__) or None


def shown(keys: Iterable[str]) -> dict[str, str]:
    """The values of those of these controls that the page has had so far."""
    return {key: current().shown[key] for key in keys if key in current().shown}


@contextmanager
def apart(prefix: str) -> Iterator[None]:
    """Controls in here have keys of their own, and so share nothing with their like elsewhere."""
    state = current()
    before, state.prefix = state.prefix, prefix
    try:
        yield
    finally:
        state.prefix = before


def control_value(key: str, default: Value, parse: Callable[[str], Value]) -> Value:
    """The value of a control."""
    state = current()
    key = state.prefix + key
    state.defaults[key] = as_text(default)
    if key in state.unlisted and state.texts.get(key) == state.defaults[key]:
        del state.texts[key]
    state.unlisted.discard(key)
    return _parsed(key, default, parse)


def _parsed(key: str, default: Value, parse: Callable[[str], Value]) -> Value:
    state = current()
    value = default
    if key in state.texts:
        try:
            value = parse(state.texts[key])
        except (ValueError, KeyError, OverflowError) as error:
            bad = markdown_text(state.texts.pop(key)[:40])
            why = f" {markdown_text(plain_words(error))}" if isinstance(error, DpdError) else ""
            st.warning(
                f"The link's {key} = {bad} is not allowed here, so the default is used.{why}"
            )
    state.shown[key] = as_text(value)
    return value


def listed_names(text: str) -> list[str]:
    return list(dict.fromkeys(filter(None, text.split(","))))
