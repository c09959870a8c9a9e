"""Sphinx's settings for `make docs`.

The source folder is the whole checkout, so that a relative link works on the site as it does in
the repository.
"""

import os
import sys
from importlib import metadata
from pathlib import Path

sys.path.insert(0, str(Path(__file__).with_name("site")))
os.environ["RFSRC_EXAMPLES"] = str(Path(__file__).resolve().with_name("data"))  # for a vignette

project = "rfsrc"
release = metadata.version(project)

extensions = ["myst_nb", "docstrings", "mathml"]  # the last two are in docs/site
root_doc = "docs/index"
include_patterns = ["docs/**.md", "vignettes/*.py", "benchmarks/*.md", "datasets/*.md"]
exclude_patterns = [".*", "build"]
suppress_warnings = ["toc.empty_glob"]  # the index ends with a pattern for pages that it omits

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

nb_custom_formats = {".py": ["jupytext.reads", {"fmt": "py:percent"}]}
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_merge_streams = True
nb_output_stderr = "remove"  # progress bars; the tests turn warnings into errors

smartquotes_action = "D"  # dashes alone, as docstrings quote the values of arguments
default_role = "literal"
autodoc_default_options = {"members": True, "inherited-members": "object, tuple"}
autodoc_typehints = "none"
autodoc_member_order = "bysource"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"rfsrc {release}"
html_extra_path = ["site/index.html"]
html_static_path = ["site/style.css"]
html_css_files = ["style.css"]
html_math_renderer = "mathml"
html_show_copyright = False
