"""A Sphinx extension that writes formulas as MathML, which browsers show without a script.

A formula that cannot be converted stops the build.
"""

from docutils import nodes
from math_core import LatexToMathML

CONVERTER = LatexToMathML(annotation=True)


def write_inline(writer, node):
    writer.body.append(CONVERTER.convert_with_local_state(node.astext(), displaystyle=False))
    raise nodes.SkipNode


def write_block(writer, node):
    formula = CONVERTER.convert_with_local_state(node.astext(), displaystyle=True)
    writer.body.append(f'<div class="math">{formula}</div>')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_inline, None), (write_block, None))
    return {"parallel_read_safe": True}
