"""Widgets whose values live in the URL and survive page changes.

A link holds every value, defaults too, so it means the same after a default changes. A value in
a link that a widget cannot take is reported beside it and replaced by the default.

Only the visitor's choices follow them to another view. A default does not become a choice by
standing in the address, whether that is reached by Back, by a reload or as a copied link.
"""

from pages.components.url.state import (
    CHOSEN,
    SHARED,
    apart,
    as_text,
    assign,
    begin,
    end,
    is_in_address,
    is_linked,
    keep,
    kept,
    moved,
    rerun,
    restore,
    shown,
    starting,
    suggest,
)
from pages.components.url.widgets import (
    choice,
    dependent,
    folded,
    is_unseen,
    labelling,
    number,
    on_edit,
    open_ended,
    several,
    slider,
    stops,
    tabs,
    text,
    text_area,
    toggle,
    unseen,
)

__all__ = [
    "CHOSEN",
    "SHARED",
    "apart",
    "as_text",
    "assign",
    "begin",
    "choice",
    "dependent",
    "end",
    "folded",
    "is_in_address",
    "is_linked",
    "is_unseen",
    "keep",
    "kept",
    "labelling",
    "moved",
    "number",
    "on_edit",
    "open_ended",
    "rerun",
    "restore",
    "several",
    "shown",
    "slider",
    "starting",
    "stops",
    "suggest",
    "tabs",
    "text",
    "text_area",
    "toggle",
    "unseen",
]
