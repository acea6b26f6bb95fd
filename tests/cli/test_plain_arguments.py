"""`panic` reads a plain command line without click. The two have to agree."""

import subprocess
import sys

import click
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wddmkms.cli._panic import panic
from wddmkms.cli.panic._arguments import plain_arguments

OPTIONS = [name for each in panic.params for name in (*each.opts, *each.secondary_opts)]
VALUES = [
    "",
    "-",
    "--",
    "-v",
    "5",
    "0.5",
    ".",
    "1e3",
    "-1",
    "nan",
    "9999999999",
    "٣",
    "a=b",
    "left",
]
word = st.sampled_from(OPTIONS) | st.sampled_from(VALUES) | st.text(max_size=4)
joined = st.builds("{}={}".format, st.sampled_from(OPTIONS), word)


def by_click(words):
    parsed = panic.make_context("panic", list(words)).params
    return {name: value for name, value in parsed.items() if name != "verbose"}


@settings(max_examples=500, deadline=None)
@given(st.lists(word | joined, max_size=5))
def test_what_is_read_without_click_is_what_click_reads(words):
    if (plain := plain_arguments(["panic", *words])) is not None:
        assert plain == by_click(words)


@pytest.mark.parametrize("parameter", [p for p in panic.params if isinstance(p, click.Option)])
def test_every_option_but_two_does_without_click(parameter):
    for name in (*parameter.opts, *parameter.secondary_opts):
        words = ["Disk failed", name, *([] if parameter.is_flag else ["7"])]
        plain = plain_arguments(["panic", *words])
        assert (
            plain is None if parameter.name in ("rotate", "verbose") else plain == by_click(words)
        )


def imported_by(*words):
    script = "import atexit, sys; atexit.register(lambda: print(*sys.modules))\n"
    script += "from wddmkms.cli._main import main; main()"
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
    return done.returncode, set(done.stdout.split())


def test_click_is_loaded_only_for_what_is_unusual(tmp_path):
    preview = "panic", "Disk failed", "--preview", str(tmp_path / "out.png")
    status, loaded = imported_by(*preview)
    assert status == 0 and "click" not in loaded
    (tmp_path / "out.png").unlink()
    status, loaded = imported_by(*preview, "--timeout", "soon")
    assert status == 2 and "click" in loaded and not (tmp_path / "out.png").exists()
