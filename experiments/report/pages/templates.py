"""Self-contained HTML pages. Every value is escaped unless a template says otherwise."""

import base64
import functools
from pathlib import Path
from typing import Any

import jinja2
from plotly.offline import get_plotlyjs

from ..content.side_by_side import STAR, star_note

_WEB = Path(__file__).with_name("web")


def render(template: str, **values: Any) -> str:
    """Fill one of the templates in `web`."""
    return _environment().get_template(template).render(values)


def data_url(content: bytes | str, kind: str) -> str:
    """Return a link that holds a file of the media type `kind`."""
    raw = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    return f"data:{kind};base64,{base64.b64encode(raw).decode()}"


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_WEB),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"plotly": get_plotlyjs, "star": STAR, "star_note": star_note}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
