from mpverify.core.files import shipped
from mpverify.editor.answers import completions, definition, hover
from mpverify.editor.document import Document

PART = "part SUP\nsignal VDD: V\nsignal WDI, RESET: logic\ndrive VDD, WDI\n"
MINE = 'use "sup.req"\nreq R varying VDD = 3V..5V: when WDI falls then RESET within 1ms..2ms\n'


def opened(folder, text, part=PART):
    (folder / "sup.req").write_text(part, encoding="utf-8")
    return Document.open(folder / "mine.req", {folder / "mine.req": text})


def test_a_part_of_ones_own_is_offered_and_followed(tmp_path):
    document = opened(tmp_path, MINE)
    assert document.diagnostics() == []
    assert [(each.name.text, each.replaces) for each in completions(document, 'use "s')] == [("sup.req", 1)]
    assert definition(document, 1, 7).file == str(tmp_path / "sup.req")
    assert definition(document, 2, 16).line == 2


def test_a_mistake_in_the_used_part_shows_on_the_use_line(tmp_path):
    (diagnostic,) = opened(tmp_path, MINE, PART + "rating VDD max 1A").diagnostics()
    assert diagnostic.span.line == 1
    assert "sup.req:5" in diagnostic.message


def test_hover_tells_what_varies_and_how_soon_the_response_may_come(tmp_path):
    text = hover(opened(tmp_path, MINE), 2, 1)
    assert "but not in the first 1 ms" in text
    assert "varying VDD from 3 V to 5 V" in text


def test_an_include_leads_to_a_shipped_family_file(tmp_path):
    found = definition(opened(tmp_path, 'include "family/board.req"'), 1, 12)
    assert found.file == str(shipped("spec") / "family" / "board.req")
