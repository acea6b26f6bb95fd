import pytest

pytest.register_assert_rewrite("tests.display.blit.reference")
