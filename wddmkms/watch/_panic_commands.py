"""The service's side of `daemon/_panic_request.py`: which `panic` commands it draws for.

It declines any whose screen would differ from the one that the command draws for itself.
"""

import socket
from collections.abc import Sequence

from wddmkms import __version__
from wddmkms import _log as log
from wddmkms.contract._enabled import LitDisplay
from wddmkms.contract._status import ContractError, NtStatus
from wddmkms.daemon import _panic_request as protocol
from wddmkms.daemon._channel import Listener
from wddmkms.daemon._config import Config, changed_at
from wddmkms.language._locale import codes_of, first_set, locales_in_files, system_locales
from wddmkms.language._variables import VARIABLES
from wddmkms.paint._fonts import fonts
from wddmkms.seat import _runtime as runtime
from wddmkms.stopscreen._incident import Incident
from wddmkms.stopscreen._panic import as_json, message_incident

_REQUEST_SECONDS = 0.2  # the command sends as soon as it has connected


def _languages(locales: Sequence[str]) -> list[list[str]]:
    codes = list(map(codes_of, locales))
    return [] if codes and codes[0][-1] == "en" else codes


class PanicCommand:
    """One that waits for its screen to end."""

    def __init__(
        self, connection: socket.socket, incident: Incident, timeout: float | None
    ) -> None:
        self._connection, self.incident, self.timeout = connection, incident, timeout
        self._last_words: tuple[str, ...] = ()

    def fds(self) -> list[int]:
        """Readable once the command wants the screen to end, or is dead."""
        return [self._connection.fileno()]

    def tell(self, *words: str) -> bool:
        with log.survive("the `panic` command has gone", OSError, priority=log.INFO):
            self._connection.send(protocol.pack(*words), socket.MSG_NOSIGNAL)
            return True
        return False

    def shown(self, display: LitDisplay) -> None:
        self.tell(protocol.SHOWN, as_json(display))

    def failed(self, error: Exception) -> None:
        if isinstance(error, ContractError) and error.status == NtStatus.DEVICE_BUSY:
            self._last_words = protocol.BUSY, str(error)
        else:
            log.warning("`panic` draws for itself, since this service cannot", error)

    def ended(self) -> None:
        self._last_words = (protocol.ENDED,)

    def close(self) -> None:
        """Once the display is back."""
        if self._last_words:
            self.tell(*self._last_words)
        self._connection.close()


class PanicCommands:
    """`config_stamp` is the config's path and time of change."""

    def __init__(self, config: Config, config_stamp: tuple[str, int]) -> None:
        self._config, self._config_stamp = config, config_stamp
        self._own_languages = _languages(system_locales())
        self._default_locales = locales_in_files()
        self._listener = Listener(runtime.WATCH, socket.SOCK_SEQPACKET)

    def fds(self) -> list[int]:
        return self._listener.fds()

    def take(self, ready: set[int], *, is_free: bool) -> PanicCommand | None:
        if (connection := self._listener.accept(ready)) is None:
            return None
        with log.survive("cannot read what `panic` asks for", OSError, ValueError):
            connection.settimeout(_REQUEST_SECONDS)
            words = protocol.unpack(connection.recv(protocol.LONGEST))
            if reason := self._objection(words) if is_free else "a stop screen is up or due":
                log.info(f"`panic` draws for itself, since {reason}")
            else:
                timeout = float(words[1]) if words[1] else None
                command = PanicCommand(connection, message_incident(words[-1]), timeout)
                if command.tell(protocol.TAKEN):
                    return command
        connection.close()
        return None

    def _objection(self, words: list[str]) -> str:
        if words[0] != __version__:
            return "it is of another release"
        _, _, *values, message = words
        path, changed = self._config_stamp
        if changed_at(path) != changed:
            return "the config has changed"
        locales = first_set(dict(zip(VARIABLES, values, strict=True)))
        languages = _languages(locales or self._default_locales)
        if not self._config.style.language and languages != self._own_languages:
            return "it has another language"
        return "" if fonts().main_font_has(message) else "its message needs another font"

    def close(self) -> None:
        self._listener.close()
