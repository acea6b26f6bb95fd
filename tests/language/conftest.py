import pytest

from wddmkms.language import _choice, _locale


@pytest.fixture(autouse=True)
def own_catalogs(monkeypatch, tmp_path):
    """The owner's folder, empty, on a system with no locale."""
    monkeypatch.setattr(_choice, "DIRECTORIES", (str(tmp_path), _choice.DIRECTORIES[-1]))
    monkeypatch.setattr(_locale, "FILES", (str(tmp_path / "locale.conf"), str(tmp_path / "locale")))
    for name in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        monkeypatch.delenv(name, raising=False)
    _choice.catalog_for.cache_clear()
    yield tmp_path
    _choice.catalog_for.cache_clear()
