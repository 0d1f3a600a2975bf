"""Plan a study, and the table in Save, without a browser."""

from types import SimpleNamespace

import pytest

import dpdcore
from dpdcore.jobs.job import Job
from dpdcore.report.study.planning import amount, percent
from dpdcore.simulation.saved import open_study, save_study
from dpdcore.simulation.study import Study, design_grid
from dpdcore.tasks import pending, run_inline
from tests.pages import your_data
from tests.pages.test_explorer_pages import opened
from tests.support import figures

LINK = "plan?plan_n=40&plan_t=5&plan_alpha=0.3&plan_reps=200&plan_estimators=fdml&plan_effect="


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    def submit(plan, visitor, background):
        job = Job(plan, visitor)
        while tasks := pending(plan, job.done):
            for task in tasks:
                job.done.update(task.run())
        job.end("finished")
        return job

    scheduler = SimpleNamespace(submit=submit, running=0)
    monkeypatch.setattr("pages.components.live.shared", lambda: scheduler)
    monkeypatch.setattr("dpdcore.api.planning.run", lambda plan, *_: run_inline(plan))


@pytest.mark.slow
def test_the_page_gives_the_numbers_of_the_verb(downloads):
    app = opened(LINK + "0.8")
    asked = {"n": 40, "t": 5, "alpha": 0.3, "policy": 0.67, "effect": 0.8}
    found = dpdcore.plan(**asked, estimators="fdml", reps=200)
    row = found.tidy().iloc[0]
    wanted = [percent(row["power"]), amount(row["detectable"]), row["enough_n"], row["enough_t"]]
    assert [metric.value for metric in app.metric] == list(map(str, wanted))
    assert len(figures(app)) == 1 and downloads["preregistration.txt"]() == found.preregistration()
    assert downloads["power.pdf"]().startswith(b"%PDF")


@pytest.mark.slow
def test_an_effect_of_zero_is_explained():
    app = opened(LINK + "0")
    assert "Give one whose size" in app.warning[0].value and len(app.sidebar.number_input) == 4


@pytest.mark.slow
def test_the_analysis_on_your_data_gives_the_settings():
    arrivals = your_data.arrivals(your_data.page("Grunfeld"))
    app = opened(LINK + "2", **{"your-data": arrivals, "plan-from-panel": True})
    next(button for button in app.button if button.label == "Use these settings").click().run()
    assert [app.number_input(f"url-plan_{key}").value for key in "nt"] == [10, 20]
    assert any("Your panel has 10 units" in caption.value for caption in app.caption)


@pytest.mark.slow
def test_save_offers_the_table_of_the_chosen_measures(downloads):
    app = opened("overview?n=20&t=4&reps=20&estimators=within&regressor=1&parameter=gamma")
    next(box for box in app.multiselect if box.label == "Measures").set_value(["power"]).run()
    text = downloads["overview-table.csv"]()
    assert "results for γ: power" in text and "rejects the null hypothesis γ =" in text


@pytest.mark.slow
def test_a_saved_study_offers_its_table(downloads):
    study = Study(design_grid([0.2, 0.5], [20], [4]), ("within",), reps=20)
    saved = open_study(save_study(run_inline(study)))
    opened("saved_studies?", **{"saved-study": ("a.dpdstudy", saved)})
    bias = saved.tidy()["bias"][1]
    assert f"α = 0.5,{bias:.3f}," in downloads["study-table.csv"]()
