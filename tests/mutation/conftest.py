from functools import cache

import pytest

from mpverify.mutation.mutants import mutants

remembered = cache(mutants)


@pytest.fixture(autouse=True)
def derive_each_models_mutants_once(monkeypatch):
    monkeypatch.setattr("mpverify.mutation.scoring.mutants", remembered)
