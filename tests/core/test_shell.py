import shlex

from mpverify.core.shell import command_line

WORDS = ["mpverify", "my spec.req", "A>1V", 'say "$HOME"', "C:\\lab\\"]


def test_a_posix_shell_gets_the_words_back():
    assert shlex.split(command_line(WORDS).replace("\\$", "$")) == WORDS


def test_windows_gets_double_quotes_and_its_own_escapes(monkeypatch):
    monkeypatch.setattr("sys.platform", "win32")
    assert command_line(WORDS) == r'''mpverify "my spec.req" "A>1V" "say \"$HOME\"" "C:\lab\\"'''
