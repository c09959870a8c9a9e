"""Sphinx's settings for `make docs`.

The source folder is the whole checkout, so that a relative link works on the site as it does in
the repository.
"""

import sys
from importlib import metadata
from pathlib import Path

sys.path.insert(0, str(Path(__file__).with_name("site")))

project = "rfsrc"
release = metadata.version(project)

extensions = ["mathml", "myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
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

smartquotes = False  # docstrings quote the values of arguments
default_role = "literal"
autodoc_default_options = {
    "members": True,
    "undoc-members": True,
    "inherited-members": "object, tuple",
    "exclude-members": "set_fit_request, set_score_request",  # scikit-learn generates these
}
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"rfsrc {release}"
html_extra_path = ["site/index.html"]
html_static_path = ["site/style.css"]
html_css_files = ["style.css"]
html_math_renderer = "mathml"
html_show_copyright = False
