"""Stata's .dta files, with their labels."""

import io

import pandas as pd

from dpdcore.data.files.choices import Log
from dpdcore.data.files.formats.frames import from_frame
from dpdcore.data.files.formats.isolation import read_apart
from dpdcore.data.files.formats.shared import opening


def is_stata(data: bytes) -> bool:
    before_version_13 = 102 <= data[0] <= 115 and data[1:3] in (b"\1\1", b"\2\1")
    return before_version_13 or data.startswith(b"<stata_dta>")


def read_stata(data: bytes, log: Log) -> pd.DataFrame:
    with opening("a Stata file"), pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        frame = reader.read(convert_categoricals=False)
        sets = reader.value_labels()
        log.variable_labels = reader.variable_labels()
    if sets:  # pandas does not say which set of labels belongs to which column
        attached = read_apart("a Stata file", "label_sets", data)["sets"]
        log.value_labels = {column: sets[name] for column, name in attached.items() if name in sets}
    return from_frame(frame.set_axis(frame.index + 1), log)
