import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from mpverify.model.kernel import cache, native
from tests.model.bench import hold, run


@pytest.fixture
def code():
    cache.load_kernel()
    kept = cache.sealed.fetch(cache._cache_file())
    assert kept != cache._NEEDS_NUMBA or sys.platform != "linux", "the kernel should stand alone here"
    if kept in (None, cache._NEEDS_NUMBA):
        pytest.skip("the kernel is not kept as machine code here")
    return kept


@pytest.fixture
def compiles(code, monkeypatch, tmp_path):
    """An empty cache folder, and a compiler that hands over the code already built. Returns a list of its calls."""
    calls = []
    entry = SimpleNamespace(compile_kernel=lambda folder=None: calls.append(folder) or code)
    monkeypatch.setitem(sys.modules, "mpverify.model.kernel.entry", entry)
    monkeypatch.setattr(native, "emit", lambda function: function)
    monkeypatch.setattr(native, "wrap", native.link)
    monkeypatch.setattr(native, "stands_alone", lambda code: True)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "cache")
    monkeypatch.setattr("mpverify.model.kernel.load_kernel", cache.load_kernel.__wrapped__)
    return calls


def simulate():
    assert run("MP3388", hold(0.1)).last("LED1") == pytest.approx(0.6)


def test_a_warm_process_needs_no_numba_and_leaves_no_files(code, tmp_path, request):
    script = (
        f"import sys; sys.path.insert(0, {str(request.config.rootpath)!r}); sys.modules['numba'] = None;"
        "from tests.model.bench import *; print(round(run('MP3388', hold(1)).last('LED1'), 6))"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr, list(tmp_path.iterdir())) == ("0.6\n", "", [])


@pytest.mark.parametrize("damage", [lambda code: code[:-100], lambda code: b"", lambda code: code.swapcase()])
def test_a_damaged_cache_is_replaced(compiles, damage):
    simulate()
    cache._cache_file().write_bytes(damage(cache._cache_file().read_bytes()))
    simulate()
    simulate()
    assert len(compiles) == 2


def test_other_source_or_another_processor_does_not_share_the_cache(monkeypatch):
    names = {cache._cache_file()}
    monkeypatch.setattr(cache, "_SOURCES", [*cache._SOURCES[:-1], b"edited"])
    names.add(cache._cache_file())
    monkeypatch.setattr(native, "_host", lambda: ("another", "processor", ""))
    assert len(names | {cache._cache_file()}) == 3


def test_code_compiled_during_an_upgrade_is_not_kept(compiles, monkeypatch):
    monkeypatch.setattr(cache, "_read_sources", lambda: [b"newer"])
    simulate()
    assert not cache._cache_file().exists()


def test_an_unwritable_cache_gives_a_warning_and_a_working_run(compiles, tmp_path, capsys):
    (tmp_path / "cache").touch()
    simulate()
    assert capsys.readouterr().err.startswith(f"warning: {cache._cache_file().parent}: cannot use the folder")


@pytest.mark.parametrize("symbol", [b"expm1", b"log1p"])
def test_code_with_an_unknown_symbol_is_found_out_in_another_process(code, symbol):
    assert not native.stands_alone(code.replace(symbol, symbol[::-1]))


def test_code_that_cannot_stand_alone_is_left_to_numbas_cache(compiles, monkeypatch):
    monkeypatch.setattr(native, "stands_alone", lambda code: False)
    simulate()
    simulate()
    assert compiles[0] is None and set(compiles[1:]) == {cache._cache_file().with_suffix("")}


def test_numbas_version_and_settings_name_the_file(monkeypatch):
    names = {cache._cache_file()}
    monkeypatch.setenv("NUMBA_OPT", "0")
    names.add(cache._cache_file())
    monkeypatch.setattr(cache, "version", lambda _name: "another")
    assert len(names | {cache._cache_file()}) == 3


@pytest.mark.skipif(sys.platform == "win32", reason="it has no modes")
def test_code_that_another_user_could_have_written_is_not_run(compiles):
    simulate()
    for path in (cache._cache_file(), cache._cache_file().parent):
        path.chmod(0o777)
    simulate()
    assert len(compiles) == 2
    assert [path.stat().st_mode & 0o077 for path in (cache._cache_file(), cache._cache_file().parent)] == [0, 0]


def test_a_trial_that_hangs_is_ended(code, monkeypatch):
    monkeypatch.setattr(native, "TRIAL_SECONDS", 0.001)
    with pytest.raises(TimeoutError):
        native.stands_alone(code)


def test_the_kernel_is_compiled_although_the_jit_is_disabled(compiles, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    entry, seen = sys.modules["mpverify.model.kernel.entry"], []
    compile_kernel = entry.compile_kernel
    entry.compile_kernel = lambda: seen.append(os.environ.get("NUMBA_DISABLE_JIT")) or compile_kernel()
    simulate()
    assert (seen, os.environ["NUMBA_DISABLE_JIT"]) == ([None], "1")
