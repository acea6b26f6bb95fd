import os

import pytest

from wddmkms.seat._spawn import spawn_module


@pytest.mark.parametrize("has_setsid", [True, False])
def test_the_child_is_out_of_reach_of_signals_to_our_group(has_setsid, monkeypatch, tmp_path):
    real = os.posix_spawn

    def portable_python(*arguments, setsid=False, **keywords):
        if setsid:
            raise NotImplementedError("posix_spawn: setsid unavailable on this platform")
        return real(*arguments, **keywords)

    if not has_setsid:
        monkeypatch.setattr(os, "posix_spawn", portable_python)
    (tmp_path / "tell.py").write_text("import os; os.write(3, b'%d' % os.getpgrp())")
    monkeypatch.syspath_prepend(tmp_path)
    read, write = os.pipe()
    spawn_module("tell", [], {3: write})
    os.close(write)
    with open(read) as answer:
        assert int(answer.read()) != os.getpgrp()
