"""Refusing a test that reads the duty or the frequency of a square wave which its conditions do not apply."""

from mpverify.core.diagnostics import error
from mpverify.language import tree
from mpverify.language.readback import settings_at


def require_square_waves(item: tree.Requirement | tree.Limit, spec: tree.Spec) -> None:
    """Raise an error at the user's own words if `item` needs a setting such as `PWMI.duty`, and has none.

    A spec may hold such an item, because a capture can bring the setting. A model cannot run it.
    """
    stated = settings_at(spec, item.conditions).keys() | {item.test.swept and item.test.swept.name}
    for node in item.test.nodes:  # a phrase comes before what is inside it
        inner = tree.walk(node) if isinstance(node, tree.Phrase) else [node]
        names = (each.name for each in inner if isinstance(each, tree.SettingRef) and each.name not in stated)
        if name := next((name for name in names if name.endswith((".duty", ".frequency"))), None):
            pin = name.removesuffix(".duty").removesuffix(".frequency")
            message = f"`{node.span.written}` needs a square wave on {pin}, and this test applies none"
            raise error("no-square-wave", message, node.span, square_wave_help(pin))


def square_wave_help(pin: str) -> str:
    return f"a duty is a test condition: write `req MY-1 at {pin}.duty = 10%..20%, {pin}.frequency = 1kHz: always ...`"
