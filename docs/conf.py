"""The site's settings. Sphinx's directives are added here, so the pages stay plain Markdown."""

import re

from numpy.typing import ArrayLike
from sphinx.util.typing import stringify_annotation

# It reads defaults from signatures on import, so it loads before autodoc turns them into text.
import stitcher.experiments  # noqa: F401

project = "stitcher"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "code"
autodoc_default_options = {"members": True, "undoc-members": True}
napoleon_use_ivar = True
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
python_maximum_signature_line_length = 90
add_module_names = False
toc_object_entries_show_parents = "hide"
html_theme = "furo"
html_title = "stitcher"
html_show_copyright = False
html_copy_source = False


def sidebar(index):
    """A table of contents for each heading of the home page, from the list under it."""
    for section in index.split("\n## ")[1:]:
        caption = section.splitlines()[0]
        links = re.findall(r"^- \[(.+?)\]\((.+?)\.md\)", section, re.MULTILINE)
        entries = "".join(f"{title} <{page}>\n" for title, page in links)
        yield f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"


def add_directives(app, page, source):
    if page == "index":
        source[0] += "".join(sidebar(source[0]))
    elif page == "reference/api":
        source[0] = re.sub(
            r"^## `([\w.]+)`\n.*?(?=^## |\Z)",
            r"\g<0>\n```{eval-rst}\n.. automodule:: \1\n```\n\n",
            source[0],
            flags=re.MULTILINE | re.DOTALL,
        )


def plain_docstring(app, kind, name, thing, options, lines):
    """Outside backticks, bars and stars are mathematics and not markup."""
    if kind == "module":
        lines.clear()  # the page introduces each package
    lines[:] = [re.sub(r"(`[^`]*`)|[|*]", lambda m: m[1] or "\\" + m[0], line) for line in lines]


def from_another_package(app, kind, name, thing, skip, options):
    """Describe a name that two packages export, such as `Limits`, only in its own."""
    if kind == "module":
        package = app.env.current_document.autodoc_module
        return not getattr(thing, "__module__", package).startswith(package) or None


def short_signature(app, kind, name, thing, options, signature, returned):
    """Name `ArrayLike`, which would be spelled out over three lines."""
    spelled = stringify_annotation(ArrayLike, "smart")
    return signature and signature.replace(spelled, "ArrayLike"), returned


def setup(app):
    app.connect("autodoc-process-signature", short_signature)
    app.connect("source-read", add_directives)
    app.connect("autodoc-process-docstring", plain_docstring, priority=100)  # before Napoleon
    app.connect("autodoc-skip-member", from_another_package)
