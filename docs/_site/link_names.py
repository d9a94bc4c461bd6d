"""Link each public name and each command in code font to its page in the reference.

The Markdown then needs no links to pages that exist only in the built site.
"""

import re

from docutils import nodes
from sphinx.util.nodes import make_refnode


def _page(code):
    if command := re.match(r"kcjax (\w+)", code):
        return f"generated/kcjax-{command[1]}"
    name = re.sub(r"^kcjax\.|\(.*", "", code)
    return f"generated/kcjax.{name}"


def _link(app, tree, docname):
    for code in list(tree.findall(nodes.literal)):
        page = _page(code.astext())
        in_prose = isinstance(code.parent, nodes.paragraph)
        if in_prose and page != docname and page in app.env.found_docs:
            code.replace_self(make_refnode(app.builder, docname, page, None, code.deepcopy()))


def setup(app):
    """Link the names once every page is known."""
    app.connect("doctree-resolved", _link)
