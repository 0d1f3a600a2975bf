"""Sphinx's settings."""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from dpdcore import __version__
from dpdcore.report.course.pages import mathml

project, release = "DPD Explorer", __version__
extensions = ["myst_parser"]
# Formulas and headings' links are written as GitHub reads them.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
highlight_language = "text"
smartquotes = False
html_theme, html_title = "furo", "DPD Explorer"
html_static_path, html_css_files = ["static"], ["manual.css"]
html_math_renderer = "mathml"
# A summary would be fetched, which a site that is opened from the disk may not do.
html_show_search_summary = False
html_copy_source = html_show_copyright = html_use_index = False


def _inline(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(mathml(node.astext(), "inline"))
    raise nodes.SkipNode


def _block(writer: HTML5Translator, node: nodes.math_block) -> None:
    writer.body.append(f'<div class="formula">{mathml(node.astext())}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    # The usual renderer would load MathJax from another host.
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
