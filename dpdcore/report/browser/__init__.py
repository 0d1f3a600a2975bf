"""The scripts and the style that draw a figure in a browser, for the dashboard and the course."""

from pathlib import Path

import plotly

_HERE = Path(__file__).parent
FIGURE_STYLE = _HERE / "figure.css"
# In the order in which they run.
FIGURE_SCRIPTS = (
    Path(plotly.__file__).with_name("package_data") / "plotly.min.js",
    *(_HERE / f"{name}.js" for name in ("figure", "dress", "gestures", "scrubber", "saving")),
)
