import socket
import time

from wddmkms.daemon._notify import Notifier


def test_the_watchdog_rests_while_the_service_is_idle(tmp_path, monkeypatch):
    now = [100.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
    monkeypatch.setenv("WATCHDOG_USEC", "60000000")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        notifier = Notifier()
        assert notifier.before_waiting(is_idle=False) == 20
        assert systemd.recv(99) == b"WATCHDOG=1"
        assert notifier.before_waiting(is_idle=True) is None
        assert int(systemd.recv(99).removeprefix(b"WATCHDOG_USEC=")) > 365 * 86400 * 10**6
        notifier.after_waiting()
        assert systemd.recv(99) == b"WATCHDOG_USEC=60000000"
        now[0] += notifier.before_waiting(is_idle=True)
        assert notifier.before_waiting(is_idle=True) is None
