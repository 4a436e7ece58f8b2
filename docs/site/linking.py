"""Navigation and links that the Markdown does not spell out, so that it stays plain."""

import re

from docutils import nodes
from sphinx import addnodes


def _add_navigation(app, page, source) -> None:
    """Each heading of the index becomes a part of the sidebar, with the pages that it lists."""
    if page == app.config.root_doc:
        for part in source[0].split("\n## ")[1:]:
            pages = "\n".join(re.findall(r"^- \[.*\]\((\S+)\.md\)", part, re.MULTILINE))
            caption = part.partition("\n")[0]
            source[0] += f"\n```{{toctree}}\n:caption: {caption}\n:hidden:\n\n{pages}\n```\n"


def _link_public_names(app, doctree) -> None:
    """Code such as `baselines.evaluate` links to its entry in the API, if it has one."""
    for code in list(doctree.findall(nodes.literal)):
        name = code.astext()
        is_free = not isinstance(code.parent, nodes.reference | addnodes.pending_xref | nodes.title)
        if is_free and re.fullmatch(r"(satenv|baselines)(\.\w+)+", name):
            target = {"refdomain": "py", "reftype": "obj", "reftarget": name}
            code.replace_self(addnodes.pending_xref("", code.deepcopy(), **target))


def setup(app) -> None:
    app.connect("source-read", _add_navigation)
    app.connect("doctree-read", _link_public_names)
