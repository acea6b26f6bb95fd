import pytest

from wddmkms.paint._fonts import fonts


@pytest.fixture(autouse=True)
def fresh_fonts():
    """`warm` seals the fonts for the whole process."""
    fonts.cache_clear()
    yield
    fonts.cache_clear()
