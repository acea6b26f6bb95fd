"""The stop screen in other languages, on a real driver and on the text console."""

import base64
import re
from pathlib import Path

import numpy as np
import pytest

from tests.guest import desktop
from tests.guest import observe as see
from tests.guest.machines import on
from tests.guest.qemu import until
from tests.paint.canvas import paint
from wddmkms.paint._layout import Layout
from wddmkms.paint._style import Style
from wddmkms.report._report import Report

FONTS = "/usr/local/share/fonts"
CHINESE_FONT = Path("/usr/share/fonts/truetype/wqy/wqy-microhei.ttc")
MESSAGE = "kiosk.service failed: result signal, killed by SIGSEGV"
TOP = Layout(Style(), 1280, 800).page("a", "b", "c").message.y


def shows(guest, language, message, bottom):
    """Whether the screen is the preview, above the message and in its first rows."""
    expected = np.asarray(paint(Report(message), style=Style(language=language)).image())
    seen = guest.screendump()
    parts = np.s_[:TOP], np.s_[:bottom, :750]
    return all(np.array_equal(seen[part], expected[part]) for part in parts)


@pytest.fixture
def chinese_font(guest):
    guest.sh(f"mkdir -p {FONTS} && mount -t tmpfs fonts {FONTS}")
    data = base64.b64encode(CHINESE_FONT.read_bytes()).decode()
    guest.py(
        f"import base64, pathlib\n"
        f"pathlib.Path('{FONTS}/{CHINESE_FONT.name}').write_bytes(base64.b64decode('{data}'))"
    )
    yield
    guest.sh(f"umount {FONTS}")


@on("bochs")
def test_arabic_is_shaped_and_japanese_with_no_font_is_english(guest):
    for locale, language in (("ar_EG.UTF-8", "ar"), ("ja_JP.UTF-8", "en")):
        job = see.panic(guest, f"'{MESSAGE}'", f"env LANG={locale}")
        see.await_qr(guest, MESSAGE)
        assert shows(guest, language, MESSAGE, 600)
        assert job.end().status == 0
    assert "install fonts-noto-cjk" in guest.sh("LANG=ja_JP.UTF-8 wddmkms status")


@pytest.mark.long
@on("vga-text")
def test_the_text_console_has_the_languages_that_its_font_has(guest):
    for locale, words in (
        ("de_DE", "Weiter mit beliebiger Taste"),
        ("pt_BR", "precisa de aten.ao"),
        ("ru_RU", "Press any key"),
        ("zh_CN", "Press any key"),
    ):
        job = guest.spawn(f"env LANG={locale}.UTF-8 wddmkms panic 'Disk failed'")
        until(lambda: re.search(words, guest.read("/dev/vcs")))  # noqa: B023
        assert job.end().status == 0


@pytest.mark.long
@on("systemd")
def test_the_armed_service_needs_no_disk_and_stays_small(guest, chinese_font):
    megabytes = {}
    for language in ("zh", "ar", "ja"):  # the others need no font
        config = f'language = "{language}"\non_oops = true\nunits = ["kiosk"]'
        desktop.install(guest, config)
        pid = desktop.pid_of(guest, "wddmkms-watch")
        tracer = guest.spawn(f"strace -fp {pid} -e trace=execve,open,openat").expect("attached")
        guest.sh(f"systemd-cat -p emerg echo {MESSAGE}")
        see.await_qr(guest, MESSAGE)
        assert shows(guest, language, MESSAGE, TOP + 30), language
        guest.sh("wddmkms stop")
        until(lambda: see.master(guest) is None)
        guest.sh("sleep 3")  # it paints its next frame ahead
        tracer.end()
        paths = re.findall(r'"(/[^"]*)"', tracer.poll().err)
        assert paths and not [p for p in paths if re.match("/(etc|lib|opt|usr)", p)]
        resident = re.search(r"VmRSS:\s*(\d+)", guest.read(f"/proc/{pid}/status"))
        megabytes[language] = int(resident[1]) * 1024 / 1e6
        print(megabytes, flush=True)
    desktop.install(guest)
    assert max(megabytes.values()) < 40, megabytes
