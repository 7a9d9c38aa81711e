"""Sphinx's settings. Equations become MathML as the site is built, so it needs no network."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from ptaselect import __version__

project, release, copyright = "ptaselect", __version__, "The ptaselect developers"
extensions = ["myst_parser"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 4
smartquotes = False  # it would join the two hyphens of an option
html_theme, html_title, html_show_copyright = "furo", f"ptaselect {release}", False
html_static_path, html_css_files, html_math_renderer = ["_static"], ["manual.css"], "mathml"


def inline(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def block(writer: HTML5Translator, node: nodes.math_block) -> None:
    writer.body.append(f'<div class="equation">{convert(node.astext(), display="block")}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (inline, None), (block, None))
