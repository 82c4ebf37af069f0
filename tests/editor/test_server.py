"""`mpverify lsp`, driven as an editor drives it: by pygls's client, over standard input and output."""

import asyncio
import sys
from collections import defaultdict

import pytest

types = pytest.importorskip("lsprotocol.types")
LanguageClient = pytest.importorskip("pygls.lsp.client").LanguageClient

COMMON = """\
signal LED[1..2]: V
signal I_LED[1..2]: A
define string off = I_LEDx < 1mA
req EN-1: when EN < 1V then string off
"""
MAIN = """\
include "family/common.req"
signal EN: V
limit V_OV "Short threshold" min 5.1V typ 5.5V max 5.9V
req SHORT-1 "\N{ELECTRIC LIGHT BULB}": when LEDx > V_OV for 2ms then string off
"""


class Editor:
    def __init__(self, folder):
        self.folder, self.loop, self.texts = folder, asyncio.new_event_loop(), {}
        self.version, self.published = 0, defaultdict(asyncio.Queue)
        self.client = LanguageClient("test", "1")

        @self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def receive(params):
            self.published[params.uri].put_nowait(params)

        self.run(self.client.start_io(sys.executable, "-m", "mpverify", "lsp", cwd=folder))
        self.run(self.client.initialize_async(types.InitializeParams(types.ClientCapabilities())))
        self.client.initialized(types.InitializedParams())

    def run(self, awaitable):
        return self.loop.run_until_complete(asyncio.wait_for(awaitable, 30))

    def uri(self, name):
        return name if name.startswith("untitled:") else (self.folder / name).as_uri()

    def type(self, name, text):
        """Put `text` in the buffer, without saving it."""
        self.version += 1
        if name in self.texts:
            document = types.VersionedTextDocumentIdentifier(version=self.version, uri=self.uri(name))
            change = types.TextDocumentContentChangeWholeDocument(text)
            self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))
        else:
            document = types.TextDocumentItem(self.uri(name), "req", self.version, text)
            self.client.text_document_did_open(types.DidOpenTextDocumentParams(document))
        self.texts[name] = text, self.version

    def close_all(self):
        for name in self.texts:
            document = types.TextDocumentIdentifier(self.uri(name))
            self.client.text_document_did_close(types.DidCloseTextDocumentParams(document))
        self.texts.clear()

    def diagnostics(self, name):
        while (published := self.run(self.published[self.uri(name)].get())).version != self.texts[name][1]:
            pass
        return list(published.diagnostics)

    def errors(self, name):
        return [found for found in self.diagnostics(name) if found.severity == types.DiagnosticSeverity.Error]

    def after(self, name, text):
        """The place just after `text`, counted in UTF-16 as editors do."""
        before = (self.texts[name][0].partition(text)[0] + text).split("\n")
        position = types.Position(len(before) - 1, len(before[-1].encode("utf-16-le")) // 2)
        return {"text_document": types.TextDocumentIdentifier(self.uri(name)), "position": position}

    def hover(self, name, text):
        found = self.run(self.client.text_document_hover_async(types.HoverParams(**self.after(name, text))))
        return found and found.contents.value

    def definition(self, name, text):
        found = self.run(self.client.text_document_definition_async(types.DefinitionParams(**self.after(name, text))))
        return found and (found.uri.rpartition("/")[2], found.range.start.line, found.range.start.character)

    def completions(self, line):
        """What `line` becomes with each completion."""
        self.type("main.req", MAIN + line)
        params = types.CompletionParams(**self.after("main.req", MAIN + line))
        edits = [item.text_edit for item in self.run(self.client.text_document_completion_async(params))]
        return {line[: edit.range.start.character] + edit.new_text for edit in edits}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my project") / "a" / "spec"
    (folder / "family").mkdir(parents=True)
    (folder / "family" / "common.req").write_text(COMMON, encoding="utf-8")
    (folder / "main.req").write_text(MAIN, encoding="utf-8")
    editor = Editor(folder)
    yield editor
    editor.run(editor.client.shutdown_async(None))
    editor.client.exit(None)
    editor.run(editor.client.stop())
    editor.loop.close()


@pytest.fixture
def editor(running):
    running.type("main.req", MAIN)
    yield running
    running.close_all()


def test_an_error_appears_as_it_is_typed_and_goes_when_it_is_mended(editor):
    editor.type("main.req", MAIN.replace("> V_OV", "> V_0V"))
    (error,) = editor.errors("main.req")
    assert (error.code, error.message) == ("unknown-name", "unknown name `V_0V`\nhelp: did you mean `V_OV`?")
    assert error.range.end == editor.after("main.req", "V_0V")["position"]
    editor.type("main.req", MAIN)
    assert editor.errors("main.req") == []


def test_words_with_one_meaning_are_offered_as_a_quick_fix(editor):
    text = MAIN.replace("when LEDx > V_OV", "if LEDx exceeds V_OV")
    editor.type("main.req", text)
    place = editor.after("main.req", "then string")

    def actions(line):
        cursor = types.Range(types.Position(line, 0), types.Position(line, 0))
        params = types.CodeActionParams(place["text_document"], cursor, types.CodeActionContext([]))
        return editor.run(editor.client.text_document_code_action_async(params))

    (action,) = actions(place["position"].line)
    units = text.splitlines()[-1].encode("utf-16-le")
    for edit in reversed(action.edit.changes[editor.uri("main.req")]):
        start, end = (2 * each.character for each in (edit.range.start, edit.range.end))
        units = units[:start] + edit.new_text.encode("utf-16-le") + units[end:]
    assert units.decode("utf-16-le") == MAIN.splitlines()[-1] and not actions(0)


def test_lint_speaks_once_there_are_no_errors(editor):
    editor.type("main.req", MAIN + 'claim "The prose": V_OV is 7V\n')
    assert any(found.range.start.line == 4 and "V_OV" in found.message for found in editor.diagnostics("main.req"))


def test_an_included_file_knows_the_names_of_the_file_that_includes_it(editor):
    editor.close_all()
    editor.type("family/common.req", COMMON)
    assert editor.errors("family/common.req") == []
    assert editor.definition("family/common.req", "when E") == ("main.req", 1, 7)


def test_an_unsaved_error_in_an_included_file_shows_at_the_include(editor):
    editor.type("family/common.req", COMMON.replace("1V", "1A"))
    editor.type("main.req", MAIN)
    (error,) = editor.errors("main.req")
    assert error.range.start.line == 0
    assert "common.req:4:21: `1A` is a current" in error.message


def test_a_buffer_that_was_never_saved(editor):
    editor.type("untitled:Untitled-1", "use MP3388\nalways VOUT < V_LEDX_OV\nalways VOTU < 1V")
    assert [error.range.start.line for error in editor.errors("untitled:Untitled-1")] == [2]
    assert editor.definition("untitled:Untitled-1", "< V_LED")[0] == "MP3388.req"
    assert editor.definition("untitled:Untitled-1", "use MP") == ("MP3388.req", 0, 0)


@pytest.mark.parametrize(
    ("line", "offered", "withheld"),
    [
        ("always LE", "always LEDx", "always mV"),
        ("always LEDx < V_", "always LEDx < V_OV", "always LEDx < V_V_OV"),
        ("when EN < 1V then string o", "when EN < 1V then string off", "when EN < 1V then string string off"),
        ("when EN < 1V for 1.6m", "when EN < 1V for 1.6ms", "when EN < 1V for 1.6LEDx"),
        ("when EN < 0 th", "when EN < 0 then", "when EN < 0 ththen"),
        ("always EN < V_OV.", "always EN < V_OV.max", "always EN < V_OV.duty"),
        ("use MP33", "use MP3388", "use EN"),
        ("signal X: ", "signal X: logic", "signal X: EN"),
    ],
)
def test_completion(editor, line, offered, withheld):
    completions = editor.completions(line)
    assert offered in completions
    assert withheld not in completions


def test_no_completion_in_a_comment_or_a_title(editor):
    assert editor.completions("# the LE") == editor.completions('req R "the LE') == set()


def test_hover_gives_a_limits_values_and_a_phrases_meaning(editor):
    limit = editor.hover("main.req", "> V_O")
    assert all(text in limit for text in ("Short threshold", "5.1 V", "5.5 V", "5.9 V"))
    assert "1 mA" in editor.hover("main.req", "then string")
    assert editor.hover("main.req", "signal E") == "EN: a voltage."
    assert editor.hover("main.req", "incl") is None


def test_hover_reads_a_rule_back_with_the_end_that_applies(editor):
    text = editor.hover("main.req", ": wh")
    assert "5.9 V" in text
    assert "2 ms" in text
    assert "5.1 V" not in text


def test_definitions_across_includes(editor):
    assert editor.definition("main.req", "then string") == ("common.req", 2, 7)
    assert editor.definition("main.req", "when LE") == ("common.req", 0, 7)
    assert editor.definition("main.req", "> V_O") == ("main.req", 2, 6)
    assert editor.definition("main.req", '"family') == ("common.req", 0, 0)
    assert editor.definition("main.req", ": wh") is None
