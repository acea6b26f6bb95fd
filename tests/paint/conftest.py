import pytest

from wddmkms import _log
from wddmkms.paint._fonts import fonts


@pytest.fixture(autouse=True)
def fresh_fonts():
    """`warm` seals the fonts for the whole process."""
    fonts.cache_clear()
    yield
    fonts.cache_clear()


@pytest.fixture
def logged(monkeypatch):
    texts = []
    monkeypatch.setattr(_log, "outputs", [lambda entry: texts.append(entry.text)])
    monkeypatch.setattr(_log, "_recent", {})
    return texts
