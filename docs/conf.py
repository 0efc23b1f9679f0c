import sys
from pathlib import Path

import tascore

sys.path.append(str(Path(__file__).with_name("_extensions")))

project = "tascore"
author = "the tascore developers"
copyright = f"2026, {author}"
release = tascore.__version__

extensions = [
    "sample_output",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    # Draws formulas at build time, so that they show without a network.
    "matplotlib.sphinxext.mathmpl",
    "matplotlib.sphinxext.plot_directive",
]
exclude_patterns = ["_build", "tutorials"]
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True}
mathmpl_fontsize = 12.0
mathmpl_srcset = ["2x"]
plot_formats = ["png"]
plot_html_show_formats = False
plot_html_show_source_link = False
sphinx_gallery_conf = {
    "examples_dirs": "tutorials",
    "gallery_dirs": "examples",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "ignore_repr_types": r"matplotlib\.",
    "abort_on_example_error": True,
    "run_stale_examples": True,
    "remove_config_comments": True,
    "write_computation_times": False,
}

html_theme = "pydata_sphinx_theme"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_title = "tascore"
html_show_sourcelink = False
html_sidebars = {
    "install": [],
    "how-it-works": [],
    "missed-or-wrong": [],
    "glossary": [],
    "contributing": [],
    "examples/*": [],
}
html_theme_options = {"header_links_before_dropdown": 5}
