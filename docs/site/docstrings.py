"""A Sphinx extension that lays out our docstrings, with Napoleon's parser.

Napoleon as an extension takes a property's words before a colon for its type, and garbles
attributes that share a description or end in an underscore.
"""

import dataclasses
import inspect
import re
from functools import cached_property

from sphinx.ext.napoleon import Config, GoogleDocstring, NumpyDocstring

ARGUMENT_GROUP = re.compile(r"[A-Z][\w -]* options:")  # such as "Splitting options:"


def lay_out(app, what, name, obj, options, lines):
    groups = [line.removesuffix(":") for line in lines if ARGUMENT_GROUP.fullmatch(line)]
    style = Config(
        napoleon_use_param=False,
        napoleon_custom_sections=[(each, "params_style") for each in ("Attributes", *groups)],
        napoleon_attr_annotations=False,
    )
    # As a plain field, or Napoleon would take the words before a colon for a type.
    lines[:] = [":Returns:" if line == "Returns:" else line for line in lines]
    for parser in NumpyDocstring, GoogleDocstring:  # the first is for scikit-learn's docstrings
        lines[:] = parser(lines, style, what="function").lines()
    if what == "class" and (names := undescribed_attributes(obj)):
        lines += ["", f":Also has: {', '.join(f'`{each}`' for each in names)}", ""]


def undescribed_attributes(cls):
    """The public fields and properties that have neither a docstring nor an entry in `cls`'s."""
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    names = [each.name for each in fields] + [
        name
        for name, member in inspect.getmembers(cls)
        if isinstance(member, property | cached_property) and not member.__doc__
    ]
    entries = re.findall(r"^ {4}([\w, ]+):", inspect.getdoc(cls), re.MULTILINE)
    described = ", ".join(entries).split(", ")
    return [name for name in names if name not in described and not name.startswith("_")]


def skip_member(app, what, name, obj, skip, options):
    """Show all our public methods, even those without a docstring, and none of other packages'."""
    if inspect.isfunction(obj) and not name.startswith("_"):
        return not obj.__module__.startswith("rfsrc")
    return None


def setup(app):
    app.setup_extension("sphinx.ext.autodoc")
    app.connect("autodoc-process-docstring", lay_out)
    app.connect("autodoc-skip-member", skip_member)
    return {"parallel_read_safe": True}
