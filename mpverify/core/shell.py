"""Commands that are printed for the user to paste."""

import re
import subprocess
import sys
from collections.abc import Iterable


def command_line(words: Iterable[str]) -> str:
    """`words`, quoted for this system's shell. Double quotes mean the same to a POSIX shell, cmd and PowerShell."""
    return " ".join(word if re.fullmatch(r"[\w.:/=-]+", word, re.ASCII) else _quoted(word) for word in words)


def _quoted(word: str) -> str:
    if sys.platform == "win32":  # the space makes it quote a word such as `A>1V`, which cmd would split
        return '"' + subprocess.list2cmdline([f" {word}"])[2:]
    return '"' + re.sub(r'["$`\\]', r"\\\g<0>", word) + '"'
