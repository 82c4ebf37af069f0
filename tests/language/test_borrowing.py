"""A part of one's own is borrowed as a shipped one is."""

import pytest

from mpverify.core.diagnostics import InputError
from mpverify.core.files import shipped
from mpverify.language import load_spec, root_files
from mpverify.language.fingerprints import fingerprint_of
from mpverify.language.tree import Origin

PART = """part SUP1 "Supervisor"
signal VDD: V
signal RESET: logic
drive VDD
conditions VDD = 3.3V
limit V_IT min 2.9V max 3V measure threshold of VDD falling at RESET
req UV: when VDD < V_IT then RESET
"""


@pytest.fixture
def files(tmp_path):
    def write(**texts):
        for name, text in texts.items():
            path = tmp_path / f"{name.replace('__', '/')}.req"
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8")
        return tmp_path / "mine.req"

    return write


def origins(spec):
    return {item.id: item.origin for item in spec.tested}


def test_a_path_is_relative_to_the_file_and_brings_the_model(files, tmp_path):
    path = files(parts__sup=PART, mine='use "parts\\sup.req"\nreq MINE: RESET only when VDD < V_IT')
    (tmp_path / "parts" / "SUP1.model").touch()
    spec = load_spec(path)
    assert (spec.part, spec.model) == ("SUP1", str(tmp_path / "parts" / "SUP1.model"))
    assert origins(spec) == {"MINE": Origin.ADDED}
    assert root_files(tmp_path) == [path, tmp_path / "parts" / "sup.req"]


def test_each_item_says_whose_it_is(files, tmp_path):
    path = files(sup=PART, alone="signal A: logic\nreq R: always A", mine='use "sup.req" with requirements')
    assert origins(load_spec(path)) == {"UV": Origin.USED}
    assert origins(load_spec(tmp_path / "sup.req")) == {"UV": Origin.PART, "V_IT": Origin.PART}
    assert origins(load_spec(tmp_path / "sup.req", rules=["never RESET"])) == {"rule:1": Origin.ADDED}
    assert origins(load_spec(tmp_path / "alone.req")) == {"R": Origin.STANDALONE}


def test_a_copy_of_a_shipped_part_outside_the_package_means_the_same(files):
    rest = " with requirements\nboard STRINGS = 6\nlimit V_LEDX_OV min 5V max 6V\nreq R: never VOUT > 40V"
    copy = (shipped("spec") / "MP3388.req").read_text(encoding="utf-8")  # its includes are found in the package
    specs = [load_spec(files(copy=copy, mine=f"use {name}{rest}")) for name in ("MP3388", '"copy.req"')]
    theirs, ours = ([(item.id, item.origin, fingerprint_of(item)) for item in spec.tested] for spec in specs)
    assert ours == theirs


def test_a_file_beside_the_includer_comes_before_a_shipped_one(files):
    spec = load_spec(files(family__driver="signal OWN: V", mine='include "family/driver.req"'))
    assert list(spec.signals) == ["OWN"]


@pytest.mark.parametrize(
    ("texts", "file", "words"),
    [
        ({"mine": 'use "mine.req"'}, "mine", "use cycle: mine.req -> mine.req"),
        ({"mine": 'use "a.req"', "a": 'use "b.req"', "b": 'use "mine.req"'}, "mine", "a.req -> b.req -> mine.req"),
        ({"mine": 'use "a.req"', "a": 'part A\ninclude "mine.req"'}, "mine", "use cycle"),
        ({"mine": 'use "a.req"', "a": ""}, "mine", "it says nothing"),
        ({"mine": 'use "a.req"', "a": "use MP3388"}, "mine", 'write `include "a.req"`'),
        ({"mine": 'use "sub.req"\nalways RESET', "sup": PART}, "mine", "did you mean `sup.req`?"),
        ({"mine": "use sup.req\nalways RESET", "sup": PART}, "mine", 'write `use "sup.req"`'),
        ({"mine": 'use "sup.req"\nalways RESET', "sup": PART + "rating VDD max 6A"}, "sup", "`6A` is a current"),
    ],
)
def test_what_cannot_be_borrowed_is_one_error(files, texts, file, words):
    with pytest.raises(InputError) as caught:
        load_spec(files(**texts))
    (diagnostic,) = caught.value.diagnostics
    assert diagnostic.span.file.endswith(f"{file}.req")
    assert words in f"{diagnostic.message} {diagnostic.help}"
