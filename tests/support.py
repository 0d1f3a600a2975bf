"""Files and programs that tests need from outside the source."""

import json
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
REFERENCE = ROOT / "tests" / "reference"


def require(available, reason):
    """Skip for a user who lacks something; in CI its absence is a failure."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def shared(*parts):
    """A third-party file that the project may read but keeps no copy of."""
    path = ROOT.parent.joinpath("shared", *parts)
    require(path.exists(), f"needs ../shared/{'/'.join(parts)}, which is not in the repository")
    return path


def figures(app):
    """What an `AppTest` has sent to the browser's figures."""
    sent = (json.loads(element.proto.json) for element in app.get("bidi_component"))
    return [data for data in sent if "figure" in data]
