"""Sphinx settings. The source folder is the repository's root, so links work as on GitHub."""

import shutil
from pathlib import Path

import ugrm_pygsp

project = "ugrm_pygsp"
author = copyright = "The ugrm_pygsp developers"
release = ugrm_pygsp.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = [
    "README.md",
    "CONTRIBUTING.md",
    "docs/*.md",
    "docs/benchmarks/*.md",
    "docs/api/*.rst",
    "tutorials/*.ipynb",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests run the notebooks; the site shows their stored outputs

default_role = "py:obj"
templates_path = [str(Path(__file__).with_name("templates"))]
autosummary_generate = ["docs/reference.md"]
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
napoleon_use_ivar = True

html_theme = "furo"
html_title = project
html_show_copyright = False

PAGES = {
    "Guide": [
        *"method bases filtering spectra learning links motion".split(),
        *"gaps denoising fitted graphs tables recipes".split(),
    ],
    "Look up": "tutorials reference glossary datasets performance benchmarks reproduction".split(),
}


def add_contents(app, name, source):
    """The tables of contents are added here, so that the pages stay plain Markdown."""
    if name == root_doc:
        groups = {caption: [f"docs/{page}" for page in pages] for caption, pages in PAGES.items()}
        groups["Project"] = ["CONTRIBUTING"]
        for caption, pages in groups.items():
            source[0] += "\n".join(
                ["\n```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```\n"]
            )
    elif name == "docs/benchmarks":
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\nbenchmarks/*\n```\n"
    elif name == "docs/tutorials":
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n/tutorials/*\n```\n"


def add_index_page(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index_page)
