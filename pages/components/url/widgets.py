"""Streamlit's widgets, each showing and editing one value of the link."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import streamlit as st

from dpdcore.streamlit_internals import is_fragment_run
from pages.components.url.state import Value, as_text, assign, control_value, current, listed_names

Number = TypeVar("Number", int, float)


def on_edit(name: str, value: Any, keep: Callable[[Any], None]) -> Callable[[], None]:
    """The callback of the widget `name`, which is about to be given `value`.

    A progress poll carries every widget's value. One from a browser that has yet to draw ours
    carries the value that ours replaced, which Streamlit takes for an edit.
    """
    state = current()
    if st.session_state.get(name, value) != value:
        state.overruled[name] = st.session_state[name]

    def callback() -> None:
        # An edit can arrive just after its widget has gone with the page that it was on.
        if name not in st.session_state:
            return
        sent = st.session_state[name]
        # In doubt it is an edit: to ignore a real one would leave the control stuck.
        is_poll = state.polled is not None or is_fragment_run(otherwise=False)
        if is_poll and name in state.overruled and sent == state.overruled[name]:
            st.session_state[name] = value
        else:
            keep(sent)

    return callback


@contextmanager
def unseen(hidden: bool = True) -> Iterator[None]:
    """Controls in here give their values, and are not drawn."""
    before, current().hidden = current().hidden, hidden
    try:
        yield
    finally:
        current().hidden = before


def is_unseen() -> bool:
    return current().hidden


@contextmanager
def folded(label: str, opened: bool = False) -> Iterator[bool]:
    """An expander whose controls keep their values but are drawn only while it is open.

    The browser redraws every control on every run, seen or not, which delays the figures.
    """
    box = st.expander(label, opened, key=f"folded-{label}" + "-opened" * opened, on_change="rerun")
    with box, unseen(not box.open):
        yield bool(box.open)


def _widget(widget: Callable[..., Any], label: str, key: str, value: Value, **more: Any) -> Value:
    if current().hidden:
        return value
    key = current().prefix + key
    name = f"url-{key}"
    on_change = on_edit(name, value, lambda sent: assign({key: sent}))
    # The browser never hears of a value set in a run that was cut short, so it is set on every
    # run; but that would pull a slider from under the pointer.
    if widget not in (st.slider, st.select_slider) or st.session_state.get(name) != value:
        st.session_state[name] = value
    if widget in (st.slider, st.select_slider):
        more["value"] = value  # or one that the browser draws late starts at its minimum
    widget(label, key=name, on_change=on_change, **more)
    return value


def _within(default: Number, low: float, high: float) -> Callable[[str], Number]:
    def parse(text: str) -> Number:
        value = type(default)(text)
        if not low <= value <= high:
            raise ValueError(text)
        return value

    return parse


def slider(label: str, key: str, default: Number, low: Number, high: Number, **more: Any) -> Number:
    value = control_value(key, default, _within(default, low, high))
    return _widget(st.slider, label, key, value, min_value=low, max_value=high, **more)


def number(label: str, key: str, default: Number, low: Number, high: Number, **more: Any) -> Number:
    value = control_value(key, default, _within(default, low, high))
    return _widget(st.number_input, label, key, value, min_value=low, max_value=high, **more)


def stops(
    label: str, key: str, default: Number, options: Sequence[Number], most: float, **more: Any
) -> Number:
    """A slider over uneven stops. A link may add a stop of its own, up to `most`."""
    value = control_value(key, default, _within(default, min(options), most))
    offered: list[float] = [*options, value]
    return _widget(
        st.select_slider,
        label,
        key,
        value,
        options=sorted(set(offered)),
        format_func=as_text,
        **more,
    )


def choice(
    label: str,
    key: str,
    default: Value,
    options: Mapping[Value, str],
    widget: Callable[..., Any] = st.selectbox,
    **more: Any,
) -> Value:
    """`options` maps values to their labels; `widget` may also be `st.radio`."""
    value = control_value(key, default, {as_text(option): option for option in options}.__getitem__)
    return _widget(
        widget, label, key, value, options=list(options), format_func=labelling(options), **more
    )


def dependent(
    label: str, key: str, default: Value, options: Mapping[Value, str], *widget: Any, **more: Any
) -> Value:
    """A choice whose options follow other controls, so one that has gone is no fault."""
    state = current()
    if state.texts.get(state.prefix + key) not in set(map(as_text, options)):
        state.texts.pop(state.prefix + key, None)
    return choice(label, key, default, options, *widget, **more)


def text(label: str, key: str, default: str = "", **more: Any) -> str:
    return _widget(st.text_input, label, key, control_value(key, default, str), **more)


def text_area(label: str, key: str, default: str, keep: Callable[[str], None], **more: Any) -> str:
    """`keep` takes an edit, and must assign it.

    Setting the widget's value would undo what is being typed, and a browser that lags would send
    the old text back. So a text that the visitor did not type gets a new widget.
    """
    value, slot = control_value(key, default, str), f"text-area-{key}"
    number, typed = st.session_state.get(slot, (0, value))
    number += typed != value
    st.session_state[slot], name = (number, value), f"url-{key}-{number}"

    def on_change() -> None:
        if name in st.session_state and st.session_state[slot][0] == number:
            st.session_state[slot] = number, st.session_state[name]
            keep(st.session_state[name])

    st.text_area(label, value, key=name, on_change=on_change, **more)
    return value


def tabs(
    label: str, key: str, default: str, options: Mapping[str, str], idle: Sequence[str] = ()
) -> str:
    """A row of buttons that picks one view. Unlike `st.tabs`, only that view is computed. A link
    to one that is `idle` for now is no fault."""
    state = current()
    if state.texts.get(state.prefix + key) in idle:
        del state.texts[state.prefix + key]
    return choice(
        label,
        key,
        default,
        options,
        st.segmented_control,
        required=True,
        label_visibility="collapsed",
    )


def several(
    label: str, key: str, default: Sequence[str], options: Mapping[str, str], **more: Any
) -> list[str]:
    def parse(text: str) -> list[str]:
        names = listed_names(text)
        if not set(names) <= set(options):
            raise KeyError(text)
        return names

    value = control_value(key, list(default), parse)
    return _widget(
        st.multiselect, label, key, value, options=list(options), format_func=options.get, **more
    )


def labelling(labels: Mapping[Value, str]) -> Callable[[Value], str]:
    """Streamlit also asks for the label of a value that has just left the options."""
    return lambda value: labels.get(value, str(value))


def open_ended(
    label: str,
    key: str,
    default: Sequence[str],
    labels: Callable[[Iterable[str]], Mapping[str, str]],
    single: bool = False,
    **more: Any,
) -> list[str]:
    """Several choices or one, where the link may hold values that are not listed. `labels` gives
    the options for any values, and raises for a bad one."""

    def parse(text: str) -> list[str]:
        labels(names := [text] if single else listed_names(text))
        return names

    options = labels(value := control_value(key, list(default), parse))
    more |= {"options": list(options), "format_func": labelling(options)}
    if single:
        return [_widget(st.selectbox, label, key, value[0], **more)]
    return _widget(st.multiselect, label, key, value, **more)


def toggle(label: str, key: str, default: bool = False, **more: Any) -> bool:
    value = control_value(key, default, {"0": False, "1": True}.__getitem__)
    return _widget(st.toggle, label, key, value, **more)
