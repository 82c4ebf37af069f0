"""Self-contained HTML pages. A template extends `page.html`, which carries the one style sheet."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from mpverify.export.plots import waveform_svg
from mpverify.export.text import counted, printable, some, unbroken


def render_page(template: str, **context: Any) -> str:
    """Fill a file of `templates/`. Every value is escaped; `waveform | svg` draws one in place."""
    return printable(_environment().get_template(template).render(context))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("mpverify.export"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"svg": lambda waveform: Markup(waveform_svg(waveform)), "counted": counted, "some": some}
    environment.filters["unbroken"] = unbroken
    return environment
