"""A spec read back: the sentences, `mpverify show`, the diagrams and the generated pages."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from mpverify.cli import cli
from mpverify.language import load_spec, shipped_parts
from mpverify.language.readback import read_back, unit_of
from mpverify.model import load_model
from mpverify.reports.spec.coverage import coverage_page
from mpverify.reports.spec.diagrams import automata_dot, automata_mermaid, automata_page
from tests.language.loading import DECLARATIONS, load


def show(*arguments, width=100):
    return CliRunner().invoke(cli, ["show", *map(str, arguments)], env={"COLUMNS": str(width)})


def model_of(part):
    return load_model(Path(load_spec(part).model))


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (
            "when LEDx > V_OV for T_OV then string off within 20us until restart",
            "On each string, when LEDx is above 5.9 V for 1.9 ms, then within 20 µs I_LEDx is below 1 mA, "
            "and stays so until EN is below 1.8 V.",
        ),
        (
            "string off only when LEDx > V_OV for T_OV",
            "On each string, it comes about that I_LEDx is below 1 mA only if, at that instant, "
            "LEDx is above 5.1 V for 1.3 ms.",
        ),
        (
            "while not (A and VIN > 5V), never B",
            "While A is false or VIN is at most 5 V, it never happens that B is true.",
        ),
        ("always A or not any LEDx > 1V", "At all times A is true or every LEDx is at most 1 V."),
        ("always VOUT in VIN ± 3%", "At all times VOUT is within 3 % of VIN."),
        ("always VOUT - (VIN - EN) < 1V", "At all times VOUT - (VIN - EN) is below 1 V."),
        (
            "when A for 4000 / F_SW then B for 1ms",
            "When A is true for 10 ms, then at once B is true, and stays so for 1 ms.",
        ),
        ("board L = 10uH\ndesign X: L * 2 > 5uH", "At worst case, L × 2 (20 µH) is above 5 µH."),
    ],
)
def test_a_rule_reads_back_with_its_numbers(rule, words):
    spec = load(f"{rule}\n{DECLARATIONS}")
    assert read_back((*spec.requirements, *spec.design_rules)[0], spec) == words


def test_a_count_is_no_percentage():
    assert [unit_of(row) for row in load("limit D max 96%\nlimit CLOCKS typ 4096").limits] == ["%", ""]


def test_json_has_each_row_in_base_units():
    document = json.loads(show("MP3388", "--format", "json").stdout)
    rows = {row["id"]: [row[key] for key in ("symbol", "min", "typ", "max", "unit")] for row in document["limits"]}
    assert document["schema"] == 1
    assert rows["T_LEDX_OV"] == ["T_LEDX_OV", 0.0013, 0.0016, 0.0019, "s"]
    assert rows["F_SW[low]"] == ["F_SW", 500e3, 625e3, 750e3, "Hz"]
    assert rows["MATCHING"] == ["MATCHING", None, None, 0.03, "%"]
    assert rows["T_ST"] == ["T_ST", None, 150, None, "°C"]  # its assumed ends are not the datasheet's


@pytest.mark.parametrize(("part", "width"), [*zip(shipped_parts(), (61, 80, 100, 120, 200), strict=False)])
def test_everything_is_shown_within_the_terminal(part, width):
    spec, text = load_spec(part), show(part, width=width).stdout
    names = [*(item.id for item in (*spec.tested, *spec.ratings)), *spec.assumptions, *spec.signals]
    assert [name for name in names if f"\n{name}" not in text] == []
    assert max(map(len, text.splitlines())) < width


def test_show_and_lint_load_no_heavy_library():
    script = (
        "import sys; from mpverify.cli import cli\n"
        "try: cli(['show', 'MP3388'], standalone_mode=False); cli(['lint', 'MP3388'])\n"
        "finally: sys.stderr.write(' '.join({'numpy', 'lark', 'jinja2', 'openpyxl', 'cattrs'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-X", "utf8", "-c", script], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_each_edge_is_drawn():
    model = model_of("MPQ3387L")
    arrows = sum(1 + sum(len(edge.sources) or 1 for edge in automaton.edges) for automaton in model.tree.automata)
    mermaid = automata_mermaid(model)
    assert automata_dot(model).count(" -> ") == mermaid.count(" --> ") == arrows
    assert "<" not in mermaid.replace("<br>", "")


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_graphviz_draws_the_dot(tmp_path):
    assert show("MP3394S", "-o", tmp_path / "a.dot").exit_code == 0
    picture = subprocess.run(["dot", "-Tsvg", tmp_path / "a.dot"], capture_output=True, check=True)
    assert b">suspect<" in picture.stdout and not picture.stderr


def test_a_spec_without_a_model_has_no_automata(tmp_path):
    (tmp_path / "a.req").write_text("signal A: V", encoding="utf-8")
    done = show(tmp_path / "a.req", "--automata")
    assert done.exit_code == 2 and "no model" in done.stderr


def test_a_shared_automaton_stands_once():
    page = automata_page([model_of("MP3388"), model_of("MPQ3387L")])
    assert page.count("## enable\n\nIn MP3388, MPQ3387L.") == 1
    assert page.partition("## string")[2].partition("\n## ")[0].count("```mermaid") == 2


def test_coverage_maps_sections_and_says_what_is_left():
    page = coverage_page(
        [load('signal A: V\nreq R-1 from "Start": always A < 1V\nlimit X typ 1V\nuncovered "Layout" because "a|b"')]
    )
    assert "| Start | R-1 |" in page and "| Layout | a\\|b |" in page and "never pass or fail: X." in page
