"""gretl's gdt files, which are XML."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from dpdcore.data import limits
from dpdcore.data.files.choices import Log
from dpdcore.data.files.formats.frames import from_frame
from dpdcore.data.files.formats.shared import opening
from dpdcore.data.vocabulary import time_score


def is_gretl(data: bytes) -> bool:
    return data.lstrip(b"\xef\xbb\xbf").startswith(b"<") and b"<gretldata" in data[:500]


def _stands_for(cells: pd.Series, index: np.ndarray) -> bool:
    """Whether a column of whole numbers, where it has values, tells the same rows apart."""
    pairs = pd.DataFrame({"cells": cells, "index": index}).dropna().drop_duplicates()
    whole = len(pairs) > 0.9 * len(set(index)) and (pairs["cells"] % 1 == 0).all()
    return bool(whole and pairs["cells"].is_unique and pairs["index"].is_unique)


def _with_keys(frame: pd.DataFrame, root: ElementTree.Element) -> pd.DataFrame:
    """A panel's units and periods may be stated only by the order of its rows."""
    about = root.find("panel-info")
    stated = {} if about is None else about.attrib
    if not root.get("type", "").startswith("stacked") or "skip-padding" in stated:
        return frame
    unit, period = np.divmod(np.arange(len(frame)), int(root.attrib["frequency"]))
    if root.get("type") == "stacked-cross-section":
        unit, period = period, unit
    yearly = stated.get("time-frequency") == "1" and "time-start" in stated
    keys = {}
    if not any(_stands_for(frame[name], unit) for name in frame):
        keys["panel unit"] = unit + 1
    if not any(_stands_for(frame[name], period) for name in frame if time_score(name)):
        keys["year" if yearly else "period"] = period + (int(stated["time-start"]) if yearly else 1)
    return pd.concat([pd.DataFrame(keys, frame.index), frame], axis=1)


def read_gretl(data: bytes, log: Log) -> pd.DataFrame:
    with opening("a gretl file"):
        if b"<!ENTITY" in data:
            raise ValueError("it defines XML entities, which gretl never does")
        limits.check_shape(data.count(b"<obs"), data.count(b"<variable ") - 1)
        root = ElementTree.fromstring(data)
        variables = list(root.iterfind("variables/variable"))
        rows = [(row.text or "").replace("NA", "nan").split() for row in root.iterfind("*/obs")]
        names = [variable.attrib["name"] for variable in variables]
        frame = pd.DataFrame(np.array(rows, dtype=float), pd.RangeIndex(1, len(rows) + 1), names)
        log.variable_labels = {v.attrib["name"]: v.get("label", "") for v in variables}
        for strings in root.iterfind("string-tables/valstrings"):
            texts = re.findall(r'"((?:[^"\\]|\\.)*)"', strings.text or "")
            log.value_labels[strings.attrib["owner"]] = dict(enumerate(texts, 1))
        return from_frame(_with_keys(frame, root), log)
