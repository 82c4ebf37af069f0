"""Self-contained HTML pages. A template extends `page.html`, which carries the one style sheet."""

from functools import cache
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from mpverify.render.pictures import Plot
from mpverify.render.plots import waveform_svg
from mpverify.render.text import counted, printable, some, unbroken


def render_page(package: str, template: str, **context: Any) -> str:
    """Fill a file of `package`'s `templates/`. Every value is escaped; `waveform | svg` draws one in place."""
    return printable(_environment(package).get_template(template).render(context))


@cache
def _environment(package: str) -> Environment:
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("mpverify.render")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"svg": _svg, "css": _css, "counted": counted, "some": some, "unbroken": unbroken}
    return environment


def _svg(plot: Plot, width: int = 720) -> Markup:
    return Markup(waveform_svg(plot, width))


def _css(text: str) -> Markup:
    """`text` as a string in a style sheet, where HTML's escapes mean nothing."""
    return Markup('"' + "".join(c if c.isalnum() else f"\\{ord(c):06x} " for c in text) + '"')
