"""Where the data come from: the visitor's files, a saved analysis, or a bundled example."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dpdcore.data.examples import EXAMPLES
from dpdcore.data.files.reading import EXTENSIONS
from dpdcore.report.text import markdown_text
from dpdcore.streamlit_internals import release_uploads
from dpdcore.wording import listed
from pages.components.your_data.arrivals import OWN, Arrivals
from pages.components.your_data.desk import action, guarded
from pages.components.your_data.work import Upload

_MENU = "change-data"


def _take_uploads(arrivals: Arrivals, key: str) -> None:
    # The uploader forgets its files on another page, so they move here and it starts anew.
    # A click may stop this run at any use of the session state, and then call it again.
    if files := [file for file in st.session_state.get(key) or [] if hasattr(file, "name")]:
        arrivals.take([Upload.of(file.name, file.getvalue()) for file in files])
        release_uploads(files)
    arrivals.round += 1
    st.session_state[_MENU] = False


def _remove(arrivals: Arrivals, upload: Upload) -> None:
    st.session_state[_MENU] = False
    arrivals.remove(upload)


def _examples_key(arrivals: Arrivals) -> str:
    """Under one key, a browser that has yet to draw new data would ask for the old ones again."""
    return f"data-source-{arrivals.desk.sitting.id}"


def _choose(arrivals: Arrivals, key: str) -> None:
    st.session_state[_MENU] = False
    if key == _examples_key(arrivals) and (name := st.session_state.get(key)):
        arrivals.choose(name)


def _uploader(arrivals: Arrivals) -> None:
    label = "Upload your panel and any do-file, or a saved analysis"
    if arrivals.waiting:
        label = "Upload your panel"
    elif arrivals.desk.data.uploads:
        label = "Upload another file, a do-file or a saved analysis"
    key = f"uploader-{arrivals.round}"
    st.file_uploader(
        label,
        accept_multiple_files=True,
        key=key,
        on_change=guarded(_take_uploads, arrivals, key),
        help=f"The data may be in long or wide format, in a file of type {', '.join(EXTENSIONS)}. "
        "Files that you upload together are joined on unit and time. They stay in the server's "
        "memory, for you alone.",
    )


def _examples(arrivals: Arrivals) -> None:
    data, offered = arrivals.desk.data, list(EXAMPLES)
    if arrivals.own_work:
        offered.append(OWN)
    shown = None
    if data and not arrivals.waiting:
        shown = data.example.name if data.example else OWN
    key = _examples_key(arrivals)
    st.session_state[key] = shown
    choose = guarded(_choose, arrivals, key)
    st.pills("Or try an example", offered, key=key, on_change=choose, wrap=True)


def _held_files(arrivals: Arrivals) -> None:
    with st.container(horizontal=True, gap="small"):
        for place, upload in enumerate(arrivals.desk.data.uploads):
            action(
                *(markdown_text(upload.name), _remove, arrivals, upload),
                key=f"remove-{place}",
                icon=":material/close:",
                icon_position="right",
                help="Remove this file",
            )


def _replace_or_join(arrivals: Arrivals) -> None:
    new, old = listed(one.name for one in arrivals.undecided), listed(arrivals.desk.data.names)
    joining = (
        "**Join** adds its variables to your data, matched on unit and time. Your model and your "
        "columns are then fitted on the joined data, whose layout is guessed again."
    )
    if not arrivals.can_join:
        joining = "To join two files of the same name, rename one of them and upload it again."
    with st.container(border=True, key="replace-or-join"):
        st.markdown(f"**{markdown_text(f'Should {new} replace {old}, or be joined to it?')}**")
        st.markdown(
            f"**Replace** starts a new analysis, and Undo brings the present one back. {joining}"
        )
        with st.container(horizontal=True):
            action("Replace", arrivals.replace_files, type="primary")
            action("Join", arrivals.join_files, disabled=not arrivals.can_join)
            action("Cancel", arrivals.cancel, type="tertiary", key="cancel-upload")


def _ask_for_data(arrivals: Arrivals) -> None:
    if arrivals.waiting:
        saved, have = arrivals.waiting
        marks = {one.mark for one in have}
        lacking = listed(file.name for file in saved.files if file.sha256 not in marks)
        text = f"This analysis was saved without its data. Upload {lacking} to open it."
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info(markdown_text(text), icon=":material/upload:")
            action("Cancel", arrivals.cancel, key="cancel-upload")
    elif arrivals.script:
        text = f"The script {arrivals.script[0]} is ready. Upload the data that it runs on."
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info(markdown_text(text), icon=":material/upload:")
            action("Cancel", arrivals.cancel, key="cancel-upload")
    left, right = st.columns(2, gap="medium")
    with left:
        _uploader(arrivals)
    with right:
        _examples(arrivals)


def choose_source(arrivals: Arrivals, actions: DeltaGenerator) -> bool:
    """Whether there are data to analyse. The controls then fold into a button among `actions`."""
    desk = arrivals.desk
    if arrivals.news:
        st.toast(arrivals.news, duration="long")
        arrivals.news = ""
    if arrivals.refusal:
        st.warning(markdown_text(arrivals.refusal), icon=":material/info:")
    if arrivals.waiting or not desk.data:
        _ask_for_data(arrivals)
        return False
    with actions, st.popover("Open", icon=":material/folder_open:", key=_MENU, on_change="rerun"):
        _held_files(arrivals)
        _uploader(arrivals)
        _examples(arrivals)
    if arrivals.undecided:
        _replace_or_join(arrivals)
    if desk.work.remark:
        st.warning(markdown_text(desk.work.remark), icon=":material/info:")
    return True


def _move(arrivals: Arrivals, forward: bool) -> None:
    arrivals.cancel()
    if forward:
        arrivals.desk.redo()
    else:
        arrivals.desk.undo()


def history_controls(arrivals: Arrivals) -> None:
    history = arrivals.desk.history
    if not (history.past or history.future):
        return
    for label, changes in (("Undo", history.past), ("Redo", history.future)):
        action(
            *(label, _move, arrivals, label == "Redo"),
            key=label.lower(),
            icon=f":material/{label.lower()}:",
            type="tertiary",
            disabled=not changes,
            help=markdown_text(f"{label}: {changes[-1].action}") if changes else None,
        )
