import pytest

from mpverify.language.fingerprints import fingerprint_of
from mpverify.language.lint import lint
from mpverify.language.readback import describe_conditions
from tests.language.loading import errors, load

HEAD = """use MP3388
setup bench "Two supplies": VIN = 6V..20V, EN = 3V, LEDS = 8..9
setup still: EN = 3V
"""


def requirement(clauses):
    return load(f"{HEAD}req R {clauses}: never VOUT > 48V").tested[0]


@pytest.mark.parametrize(
    ("clauses", "words"),
    [
        ("varying VIN = 6V..25V, PWMI, OPENx", "varying VIN from 6 V to 25 V, PWMI, OPENx"),
        ("varying VIN = V_IN varying OPEN3", "varying VIN from 4.5 V to 25 V, OPEN3"),
        ("varying PWMI.duty = 10%..100%, LEDx = 0V..7V", "varying PWMI.duty from 10 % to 100 %, LEDx from 0 V to 7 V"),
        ("varying bench", "EN = 3 V, LEDS = 8 to 9; varying VIN from 6 V to 20 V"),
        ("varying bench, VIN = 9V..12V, EN", "LEDS = 8 to 9; varying VIN from 9 V to 12 V, EN"),
        ("at VIN = 9V..12V varying VIN", "VIN = 9 V to 12 V; varying VIN from 9 V to 12 V"),
    ],
)
def test_what_varies_is_read_back(clauses, words):
    assert describe_conditions(requirement(clauses).conditions) == words


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("req R varying R_SET: always VOUT > 1V", "is a board value"),
        ("req R varying I_LEDx: always VOUT > 1V", "does not drive `I_LEDx`"),
        ("req R varying VIN, VIN: always VOUT > 1V", "varied twice"),
        ("req R varying OPENx, OPEN2: always VOUT > 1V", "varied twice"),
        ("req R at VIN = 9V varying VIN: always VOUT > 1V", "`at` holds `VIN`"),
        ("req R at OPEN1 = 1 varying OPENx: always VOUT > 1V", "`at` holds `OPEN1`"),
        ("req R varying VIN = 6V..90V: always VOUT > 1V", "above the absolute maximum"),
        ("req R varying LEDx = 0V..90V: always VOUT > 1V", "above the absolute maximum"),
        ("req R varying VIN = 9V: always VOUT > 1V", "one value, not a range"),
        ("req R varying still: always VOUT > 1V", "gives no control a range"),
        ("req R varying PWMI.duty: always VOUT > 9V * PWMI.duty", "uses its value"),
        ("design D varying VIN: L > 1uH", "nothing can vary"),
    ],
)
def test_what_cannot_vary_is_refused(text, message):
    (diagnostic,) = errors(HEAD + text)
    assert message in diagnostic.message
    assert diagnostic.span.line == 4


def test_a_rows_own_clauses_override_those_of_its_measure_statement():
    text = "measure Q varying VIN, EN at PWMI = 3V: peak of VOUT\nlimit Q max 48V at VIN = 9V varying PWMI"
    assert describe_conditions(load(HEAD + text).tested[0].conditions) == "VIN = 9 V; varying EN, PWMI"


def test_the_fingerprint_follows_what_varies_and_not_its_order():
    prints = [fingerprint_of(requirement(text)) for text in ("varying VIN, EN", "varying EN, VIN", "varying EN", "")]
    assert prints[0] == prints[1]
    assert len(set(prints)) == 3


def test_lint_warns_of_a_range_that_is_not_recommended():
    assert [found.code for found in lint(load(f"{HEAD}req R varying VIN = 1V..9V: always VOUT > 1V"))] == [
        "not-recommended"
    ]
