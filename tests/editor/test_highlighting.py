import json
import re

from mpverify.core.files import shipped
from mpverify.language.syntax.grammar import grammar


def test_the_textmate_grammar_knows_every_keyword():
    patterns = json.loads((shipped("grammars") / "requirements.tmLanguage.json").read_bytes())["patterns"]
    words = {
        word for pattern in patterns for word in re.findall(r"(?<!\\)[a-z]+|(?<=\\b)[a-z]+", pattern.get("match", ""))
    }
    assert {keyword for keyword in grammar().keywords if keyword.isalpha()} <= words
