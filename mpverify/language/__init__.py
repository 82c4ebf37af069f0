"""The requirement language: text to a resolved, dimension-checked, frozen `Spec`."""

from mpverify.language.loader import load_spec
from mpverify.language.sources import root_files, shipped_parts
from mpverify.language.tree import Spec

__all__ = ["Spec", "load_spec", "root_files", "shipped_parts"]
