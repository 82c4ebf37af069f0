"""Text fitted to the width of a terminal."""

import shutil
import textwrap
from typing import Final

from mpverify.render.text import one_line, unbroken

INDENT: Final = "    "
_NARROWEST: Final = 60


def terminal_width() -> int:
    return max(_NARROWEST, shutil.get_terminal_size((120, 0)).columns - 1)


def wrap(text: str, width: int, first: str = "", rest: str = INDENT) -> str:
    """`text` in lines of `width`, begun by `first` and then `rest`. A number stays with its unit."""
    wrapper = textwrap.TextWrapper(width, first, rest, break_on_hyphens=False)
    return wrapper.fill(unbroken(one_line(text))).replace("\N{NO-BREAK SPACE}", " ")
