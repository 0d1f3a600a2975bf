"""Each front words a message for its own users."""

import ast
import json
import pickle
import re
from copy import deepcopy

import pandas as pd
import pytest

import dpdcore
from dpdcore.cli.main import main
from dpdcore.errors import AmbiguityError, DpdError, raise_together
from dpdcore.estimators.registry import ESTIMATORS
from dpdcore.messages import Message, Note, hint, in_command, kind_of, named, setting, worded
from dpdcore.report.panel.plain_words import plain_notes, plain_words
from dpdcore.tasks import as_refusal, refusal_in
from tests.support import ROOT

FIRMS = dpdcore.example("EmplUK").path
NOTE = Note(
    "missing",
    "'{name}' is odd{hint}. Use {other} with {small} and {constant}.",
    name="dif1 {0} (--x)",
    hint=hint("missing", -999),
    other=named("sys2:collapse"),
    small=setting("small_sample", True),
    constant=setting("constant", False),
)


def wordings(message):
    return str(message), worded(message, in_command), plain_words(message)


def test_each_front_has_its_own_words_and_leaves_the_users_text_alone():
    assert wordings(NOTE) == (
        "'dif1 {0} (--x)' is odd (missing=-999). Use sys2:collapse with small_sample=True and "
        "constant=False.",
        "'dif1 {0} (--x)' is odd (--missing -999). Use sys2:collapse with --small-sample and "
        "--no-constant.",
        "'dif1 {0} (--x)' is odd. Use System GMM, two-step (collapsed) with “Small-sample "
        "inference” and “Constant in level equations”.",
    )
    assert plain_words("Use dif1 (--x) {0}.") == Message("Use dif1 (--x) {0}.")


def test_a_message_keeps_its_mentions_in_a_worker_in_the_cache_and_in_an_error():
    with pytest.raises(DpdError) as raised:
        raise_together([NOTE])
    copies = [pickle.loads(pickle.dumps(NOTE)), deepcopy(NOTE)]
    assert [(copy.kind, copy.values) for copy in copies] == [(NOTE.kind, NOTE.values)] * 2
    error = pickle.loads(pickle.dumps(raised.value))
    for copy in (*copies, error, refusal_in(as_refusal(error)), Message("{it}", it=error)):
        assert wordings(copy) == wordings(NOTE)


def test_a_question_names_the_keyword_or_the_flag():
    python, command, _ = wordings(AmbiguityError("Which?", "date_order", ["a", "b"]))
    assert python == "Which? Answer with the keyword date_order: 'a', 'b'."
    assert command == "Which? Answer with --date-order: 'a', 'b'."


def test_a_note_on_a_fit_is_worded_for_python_the_command_its_json_and_a_page(capsys):
    found = dpdcore.estimate(FIRMS, y="n", estimators="dif2", small=True)
    assert any("small=True does not change" in note for note in found["dif2"].warnings)
    assert "(time_effects=True)" in " ".join(repr(found).split())
    assert not re.search("--[a-z]", repr(found) + found.export("json"))
    assert any("“Divide by n − k” does not change" in note for note in plain_notes(found.results))
    words = ["estimate", str(FIRMS), "--y", "n", "--estimators", "dif2", "--small"]
    assert main([*words, "--format", "json"]) == 0
    printed = capsys.readouterr()
    assert "dif2: --small does not change" in printed.err
    assert any(text.startswith("--small") for text in json.loads(printed.out)[0]["warnings"])


@pytest.mark.parametrize(
    "keywords",
    [
        {"y": "n", "small": True, "small_sample": True},
        {"y": "n", "save_data": True},
        {"y": "n", "suggest": False, "command": "xtabond n"},
        {"command": "xtabond n", "collapse": True, "constant": False},
        {},
    ],
)
def test_python_users_are_not_told_about_flags(keywords):
    with pytest.raises(DpdError) as raised:
        dpdcore.estimate(FIRMS, **keywords)
    assert "--" not in str(raised.value) and "--" in worded(raised.value, in_command)


def test_every_note_of_a_fit_has_a_kind_and_a_page_shows_no_id():
    found = dpdcore.estimate(
        dpdcore.example("Grunfeld").path,
        y="inv",
        x=["value", "firm*1"],
        estimators=list(ESTIMATORS),
        small_sample=True,
    )
    notes = [note for _, fitted in found.items() for note in fitted.warnings]
    assert len(set(map(kind_of, notes))) >= 6 and all(map(kind_of, notes))
    assert len(found.results.refusals) >= 4
    ids = set(ESTIMATORS) - {"within", "pooled"}  # these are words too
    assert not ids.intersection(re.findall(r"[\w-]+", " ".join(plain_notes(found.results))))


@pytest.fixture
def odd_files(tmp_path):
    """Two files that bring up every note on reading that names a setting."""
    rows = [
        (unit, year) for unit in ("World", "Chad", "Peru", "Côte") for year in range(2000, 2008)
    ]
    table = pd.DataFrame(rows, columns=["country", "year"])
    values = [(7 * row) % 11 + 0.5 for row in range(len(rows))]
    table.assign(y=[-999, *values[1:]]).to_csv(tmp_path / "a.csv", index=False, encoding="cp1252")
    with pd.ExcelWriter(tmp_path / "b.xlsx") as book:
        table.assign(x=values, word="text").to_excel(book, sheet_name="Data", index=False)
        pd.DataFrame({"Source": ["invented"]}).to_excel(book, sheet_name="Notes", index=False)
    return [str(tmp_path / "a.csv"), str(tmp_path / "b.xlsx")]


def test_notes_on_the_data_reach_each_front_in_its_own_words(odd_files, capsys):
    notes = dpdcore.inspect(odd_files, first_period=2001).warnings
    assert "--" not in " ".join(notes)
    assert not re.search("keyword|=", " ".join(map(plain_words, notes)))
    assert main(["inspect", *odd_files, "--first-period", "2001", "--format", "json"]) == 0
    printed = capsys.readouterr()
    for text in (printed.err, printed.out):
        flags = {"--encoding", "--missing", "--sheet", "--drop-aggregates", "--where"}
        assert set(re.findall(r"--[a-z-]+", text)) == flags


def test_an_error_in_the_data_names_the_commands_flag(odd_files, capsys):
    assert main(["estimate", *odd_files, "--y", "x", "--x", "word"]) == 2
    assert "(--categorical)" in capsys.readouterr().err


def trees():
    for top in ("dpdcore", "pages"):
        for path in (ROOT / top).rglob("*.py"):
            yield path.relative_to(ROOT).as_posix(), ast.parse(path.read_text(encoding="utf-8"))


@pytest.mark.slow
def test_no_template_holds_text_that_may_have_braces():
    found = [
        f"{name}:{node.lineno}"
        for name, tree in trees()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call)
        and re.search(r"(Message|Note|\.note)$", ast.unparse(node.func))
        and node.keywords
        and any(isinstance(argument, ast.JoinedStr) for argument in node.args)
    ]
    assert found == []


@pytest.mark.slow
def test_no_message_that_all_fronts_share_spells_out_a_flag():
    shared = r"dpdcore/(data|estimators|inference|bootstrap|simulation|analysis|api)/"
    found = []
    for name, tree in trees():
        # A do-file's comment holds flags, whoever reads it.
        if re.match(shared, name) and name != "dpdcore/analysis/commands/stata.py":
            docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
            texts = (node for node in ast.walk(tree) if isinstance(node, ast.Constant))
            found += [
                f"{name}:{node.lineno}"
                for node in texts
                if id(node) not in docstrings and re.search(r"--[a-z]", str(node.value))
            ]
    assert found == []
