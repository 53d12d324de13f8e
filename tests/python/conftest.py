"""A client of a server that the tests of one file share, and a collection name for each test."""

import itertools

import pytest
import taxicab
from harness import BINARY

NUMBERS = itertools.count()


@pytest.fixture(autouse=True)
def only_our_settings(monkeypatch):
    for name in "URL", "API_KEY", "API_KEY_FILE", "CA_FILE":
        monkeypatch.delenv("TAXICAB_" + name, raising=False)
    monkeypatch.setenv("TAXICAB_BIN", BINARY)


@pytest.fixture
def client(module_server):
    with taxicab.Client(module_server.url) as client:
        yield client


@pytest.fixture
def name():
    return f"c{next(NUMBERS)}"
