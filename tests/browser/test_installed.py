"""The product as `pip install` leaves it, run from outside the checkout."""

import json
import os
import re
import shutil
import site
import subprocess
import sys
import venv

import pytest
from playwright.sync_api import expect

from pages.components import shell
from tests.browser import open_page, serve, settle, visit
from tests.reference import CASES, data_path
from tests.support import ROOT, require

PAGES = sorted(path.stem for path in (ROOT / "pages").glob("[a-z]*.py"))


def output(*command, cwd=ROOT):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def install(folder, source):
    """A new environment that borrows this one's dependencies, but not its link to the checkout."""
    venv.create(folder)
    scripts = folder / ("Scripts" if os.name == "nt" else "bin")
    python = scripts / "python"
    output(sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-deps", source)
    packages = output(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))")
    (folder / packages.strip() / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    assert str(folder) in output(
        python, "-c", "import dpdcore; print(dpdcore.__file__)", cwd=folder
    )
    return scripts / "dpd"


@pytest.fixture(params=["wheel", "git"])
def dpd(request, tmp_path, monkeypatch):
    monkeypatch.setenv("DPD_KERNELS", "off")  # a new installation would compile them all again
    monkeypatch.delenv("PYTHONPATH", raising=False)  # it could lead back to the checkout
    if request.param == "git":
        require(shutil.which("git") and (ROOT / ".git").exists(), "needs a git checkout")
        return install(tmp_path / "env", f"git+{ROOT.as_uri()}")
    output(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
    return install(tmp_path / "env", next(tmp_path.glob("*.whl")))


@pytest.mark.sampled(1)
def test_it_estimates_and_serves_every_page(page, dpd, tmp_path, request):
    shutil.copy(data_path("EmplUK.csv"), tmp_path)
    words = "estimate EmplUK.csv --y n --x w k --estimators dif1 --format json"
    (result,) = json.loads(output(dpd, *words.split(), cwd=tmp_path))
    peer = next(case for case in CASES if case["id"] == "empl_arx_dif1")
    assert result["coefficients"] == pytest.approx(peer["coefficients"])

    (folder,) = dpd.parents[1].rglob("dpdcore/dashboard/pages")
    assert sorted(path.stem for path in folder.glob("[a-z]*.py")) == PAGES
    assert sorted(shell.PAGES) == PAGES
    with serve(tmp_path / "cache", command=(dpd,), cwd=tmp_path) as (address, _):
        small = "reps=20&n=20&t=5&estimators=within&plan_reps=200&plan_estimators=fdml"
        visit(page, f"{address}/your_data?{small}")
        expect(page).to_have_title(re.compile("Your data"))
        # Both routes end in a wheel, so one round is enough. Links spare loading the scripts anew.
        for title in shell.PAGES.values() if request.node.callspec.id == "wheel" else ():
            before = page.title()
            open_page(page, title)
            expect(page).not_to_have_title(before)
            settle(page)
        page.close()  # or it would log the loss of its server
