"""What a long command shows of its progress."""

import io
import sys
import threading

import pytest

from dpdcore import progress
from dpdcore.cli import status
from dpdcore.cli.main import main
from dpdcore.cli.status import StatusLine, showing_status
from dpdcore.progress import Activity, report_share, stage, watching
from tests.analysis import EMPLUK


class Screen(io.StringIO):
    """A terminal that tells when the status line has been drawn."""

    def __init__(self):
        super().__init__()
        self.drawn = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        count = super().write(text)
        if "reading" in text:
            self.drawn.set()
        return count

    def visible(self):
        lines = []
        for line in self.getvalue().split("\n"):
            shown = ""
            for part in line.split("\r"):
                shown = part + shown[len(part) :]
            lines.append(shown.rstrip())
        return lines


def test_stages_nest_and_each_has_its_own_share():
    with watching() as activity, stage("outer"):
        report_share(0.5)
        with pytest.raises(KeyError), stage("inner"):
            assert activity == Activity(("outer", "inner"))
            raise KeyError
        assert activity == Activity(("outer",), 0.5)


def test_a_log_gets_nothing_from_a_short_command_and_few_lines_from_a_long_one():
    log = io.StringIO()
    line = StatusLine(Activity(("bootstrapping",), 0.4), log)
    line.update(4.9)
    assert log.getvalue() == ""
    for second in range(5, 3600):
        line.update(second)
    lines = log.getvalue().split("\n")
    assert lines[0] == "progress: bootstrapping, 40% done (5 s so far)"
    assert 15 < len(lines) < 30 and "\r" not in log.getvalue()


def test_a_terminal_gets_one_line_that_never_wraps(monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    screen, activity = Screen(), Activity(("a long name " * 9,))
    line = StatusLine(activity, screen)
    line.update(1.0)
    assert len(screen.visible()[0]) < 60
    activity.stages = ()
    line.update(75.0)
    assert screen.visible() == ["progress: working (1 min 15 s so far)"]


def test_the_line_is_erased_before_a_result_and_at_an_error(monkeypatch):
    screen = Screen()
    monkeypatch.setenv("DPD_PROGRESS", "on")
    monkeypatch.setattr(status, "_TICK_SECONDS", 0.001)
    monkeypatch.setattr(status, "_TERMINAL_SECONDS", 0.1)
    monkeypatch.setattr(sys, "stdout", screen)
    monkeypatch.setattr(sys, "stderr", screen)
    with pytest.raises(KeyError), showing_status(), stage("reading"):
        assert screen.drawn.wait(30)
        sys.stdout.write("result\n")
        screen.drawn.clear()
        assert screen.drawn.wait(30)
        raise KeyError
    assert screen.visible() == ["result", ""] and sys.stdout is screen


def test_an_estimate_names_its_stages_on_stderr_alone(monkeypatch, capsys):
    named = set()

    class Recorded(Activity):
        def __setattr__(self, name, value):
            named.update(value if name == "stages" else ())
            super().__setattr__(name, value)

    monkeypatch.setenv("DPD_PROGRESS", "on")
    monkeypatch.setattr(progress, "Activity", Recorded)
    monkeypatch.setattr(status, "_TICK_SECONDS", 0.001)
    monkeypatch.setattr(status, "_LOG_SECONDS", 0.0)
    assert main(["estimate", str(EMPLUK), "--y", "n", "--suggest"]) == 0
    out, err = capsys.readouterr()
    assert "progress:" in err and "progress:" not in out
    assert {"reading the data", "suggesting a model", "fitting within"} <= named


def test_an_unknown_setting_is_refused(monkeypatch, capsys):
    monkeypatch.setenv("DPD_PROGRESS", "of")
    assert main(["cache"]) == 2
    assert "DPD_PROGRESS" in capsys.readouterr().err
