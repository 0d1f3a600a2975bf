"""Every format gives the same estimates, and no file can harm the process that reads it."""

import gzip
import io
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dpdcore
from dpdcore.data import limits
from dpdcore.data.files.formats import isolation
from dpdcore.data.files.formats.registry import FORMATS
from dpdcore.data.files.reading import read
from dpdcore.errors import DataError, LimitError
from tests.data.files.samples import has_note

FIRMS = dpdcore.example("EmplUK").load()[["firm", "year", "n", "w"]]
ELSEWHERE = Path(__file__).parent / "written_elsewhere"
_OFFICE = "urn:oasis:names:tc:opendocument:xmlns"


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def open_document(path):
    def cell(value):
        if isinstance(value, str):
            text = f"<text:p>{value}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value!r}"/>'

    rows = (
        f"<table:table-row>{''.join(map(cell, row))}</table:table-row>"
        for row in [list(FIRMS), *FIRMS.to_numpy().tolist()]
    )
    spaces = " ".join(
        f'xmlns:{name}="{_OFFICE}:{name}:1.0"' for name in ("office", "table", "text")
    )
    table = f'<table:table table:name="Firms">{"".join(rows)}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": f'<manifest:manifest xmlns:manifest="{_OFFICE}:manifest:1.0"/>',
        "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
    }
    path.write_bytes(zipped(members))


def strict_workbook(path):
    """ISO 29500's strict form differs in its namespaces."""
    FIRMS.to_excel(buffer := io.BytesIO(), index=False)
    old, new = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    with zipfile.ZipFile(buffer) as book:
        members = {name: book.read(name) for name in book.namelist()}
    for kind in (b"spreadsheetml", b"officeDocument"):
        members = {
            n: text.replace(old + kind + b"/2006", new + kind) for n, text in members.items()
        }
    path.write_bytes(zipped(members))


def by_readstat(kind, **options):
    def write(path):
        import pyreadstat

        getattr(pyreadstat, f"write_{kind}")(FIRMS, path, **options)

    return write


def by_rdata(path):
    import rdata

    rdata.write_rds(path, FIRMS)


def kept(name):
    return lambda path: path.write_bytes((ELSEWHERE / name).read_bytes())


WRITERS = {
    "csv": lambda path: FIRMS.to_csv(path, index=False),
    "xlsx": lambda path: FIRMS.to_excel(path, index=False, engine="openpyxl"),
    "strict.xlsx": strict_workbook,
    "xls": kept("EmplUK.xls.xz"),
    "ods": open_document,
    "dta": lambda path: FIRMS.to_stata(path, write_index=False),
    "sav": by_readstat("sav"),
    "zsav": by_readstat("sav", compress=True),
    "por": by_readstat("por"),
    "sas7bdat": kept("EmplUK.sas7bdat.xz"),
    "xpt": by_readstat("xport"),
    "parquet": lambda path: FIRMS.set_index(["firm", "year"]).to_parquet(path),
    "feather": FIRMS.to_feather,
    "rds": by_rdata,
    "rdata": kept("EmplUK.RData"),
    "gdt": kept("EmplUK.gdt"),
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    for ending, write in WRITERS.items():
        write(folder / f"firms.{ending}")
    return {ending: folder / f"firms.{ending}" for ending in WRITERS}


def estimates(data):
    table = dpdcore.estimate(data, y="n", x="w", estimators="dif2").tidy()
    return table[["estimate", "std_error", "n_obs"]].to_numpy(float)


@pytest.mark.parametrize("ending", WRITERS)
def test_empluk_gives_the_same_estimates_in_every_format(files, ending):
    nameless = "download", files[ending].read_bytes()
    np.testing.assert_allclose(estimates(nameless), estimates(FIRMS), rtol=1e-9)


def test_every_reader_is_among_those_tried():
    assert all(set(kind.extensions) & set(WRITERS) for kind in FORMATS)


@pytest.mark.parametrize("ending", ["xlsx", "ods", "sav", "parquet", "rds", "gdt"])
def test_a_file_cut_short_is_refused_as_damaged(files, ending):
    data = files[ending].read_bytes()
    with pytest.raises(DataError, match="may be damaged"):
        read(("cut", data[: len(data) // 2]))


@pytest.mark.parametrize("ending", ["ods", "sav", "sas7bdat", "parquet", "feather", "rds", "gdt"])
def test_the_limit_on_rows_holds_in_every_format(files, ending, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 1000)
    with pytest.raises(LimitError, match="the limit is 1,000"):
        read(files[ending])


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("import os, signal; os.kill(os.getpid(), signal.SIGSEGV)", "reads this format crashed"),
        ("import time; time.sleep(60)", "stopped after 1 seconds"),
        ("import time; held = b'x' * 200_000_000; time.sleep(60)", "more memory than the limit"),
    ],
)
def test_a_reader_that_crashes_hangs_or_swells_ends_in_a_message(program, message, monkeypatch):
    monkeypatch.setattr(isolation, "COMMAND", (sys.executable, "-c", program))
    monkeypatch.setattr(isolation, "PATIENCE_SECONDS", 1 if "held" not in program else 30)
    monkeypatch.setattr(isolation, "MOST_BYTES", 1e8)
    with pytest.raises((DataError, LimitError), match=message):
        read(("panel.sav", b"$FL2 and so on"))


def test_a_library_that_aborts_as_python_shuts_down_spoils_no_answer(monkeypatch):
    """pyarrow 19 does so on a busy machine, about one time in eight."""
    script = f"runpy.run_path({isolation.COMMAND[-1]!r}, run_name='__main__')"
    program = f"import atexit, os, runpy; atexit.register(os.abort); {script}"
    monkeypatch.setattr(isolation, "COMMAND", (sys.executable, "-c", program))
    assert len(read(("firms.parquet", FIRMS.to_parquet())).frame) == len(FIRMS)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"SQLite format 3\0" + b"a,b\n" * 50, "an SQLite database"),
        (np.random.default_rng(0).bytes(100_000), "a binary file"),
        (gzip.compress(np.arange(50_000.0).tobytes()), "a binary file"),
        (np.arange(50_000, dtype=np.int32).tobytes(), "a binary file"),
        (
            b"a long heading, in text\n" * 400 + np.random.default_rng(0).bytes(50_000),
            "a binary file",
        ),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "contains no CSV"),
    ],
    ids=["database", "noise", "doubles", "integers", "heading", "document"],
)
def test_any_other_binary_file_is_refused_without_its_bytes(data, message):
    with pytest.raises(DataError, match=message) as refusal:
        read(("file", data))
    assert str(refusal.value).isascii()


def test_spss_labels_name_the_units_and_the_variables(tmp_path):
    import pyreadstat

    labels = {
        "variable_value_labels": {"firm": {1: "Alpha", 2: "Beta"}},
        "column_labels": {"n": "Jobs"},
    }
    pyreadstat.write_sav(FIRMS.query("firm < 3"), tmp_path / "a.sav", **labels)
    reading = read(tmp_path / "a.sav")
    assert reading.panel().units == ("Alpha", "Beta") and reading.labels == {"n": "Jobs"}
    assert has_note(reading, "value labels of 'firm'")


def test_a_gretl_panel_may_state_its_units_and_years_by_its_shape_alone():
    rows = "".join(f"<obs>{value} </obs>" for value in (0.5, "NA", 1.5, 2.5, 3.5, 4.5))
    text = (
        '<gretldata frequency="3" type="stacked-time-series"><variables><variable name="y"/>'
        f'</variables><observations>{rows}</observations><panel-info time-frequency="1" '
        'time-start="1990"/></gretldata>'
    )
    frame = read(("a.gdt", text.encode())).frame
    expected = {"panel unit": [1, 1, 2, 2, 2], "year": [1990, 1992, 1990, 1991, 1992]}
    pd.testing.assert_frame_equal(
        frame.dropna().iloc[:, :2].reset_index(drop=True), pd.DataFrame(expected)
    )
