"""The few sd-bus calls that we need. None of them waits."""

import ctypes
import os
from collections.abc import Iterator, Mapping
from ctypes import (
    byref,
    c_char,
    c_char_p,
    c_int,
    c_int32,
    c_size_t,
    c_uint8,
    c_uint32,
    c_uint64,
    c_void_p,
)
from enum import Enum
from functools import cache
from typing import Any

from wddmkms.report._sd_journal import LIBRARY

_P = c_void_p
_SIGNATURES: dict[str, list[type]] = {
    "open_system": [],
    "close_unref": [],
    "get_fd": [],
    "process": [_P],
    "send": [_P, _P],
    "message_new_method_call": [_P, c_char_p, c_char_p, c_char_p, c_char_p],
    "message_append_basic": [c_char, c_char_p],
    "message_unref": [],
    "message_get_type": [_P],
    "message_get_reply_cookie": [_P],
    "message_get_sender": [],
    "message_get_path": [],
    "message_read_basic": [c_char, _P],
    "message_read_array": [c_char, _P, _P],
    "message_enter_container": [c_char, c_char_p],
    "message_exit_container": [],
    "message_skip": [c_char_p],
}
_RESULTS: dict[str, type] = {
    **dict.fromkeys(("message_get_sender", "message_get_path"), c_char_p),
    **dict.fromkeys(("close_unref", "message_unref"), _P),
}
_BASIC: dict[bytes, Any] = {b"s": c_char_p, b"i": c_int32, b"u": c_uint32, b"t": c_uint64}

Value = str | int


class Kind(Enum):
    CALL, REPLY, ERROR, SIGNAL = 1, 2, 3, 4


@cache
def _systemd() -> ctypes.CDLL:
    library = ctypes.CDLL(LIBRARY)
    for name, arguments in _SIGNATURES.items():
        function = getattr(library, f"sd_bus_{name}")
        function.argtypes, function.restype = [_P, *arguments], _RESULTS.get(name, c_int)
    return library


def _checked(result: int) -> int:
    if result < 0:
        raise OSError(-result, f"D-Bus: {os.strerror(-result)}")
    return result


class Message:
    """It is read once, from its start, and only until `Bus.messages` gives the next."""

    def __init__(self, handle: c_void_p) -> None:
        self._sd, self._handle = _systemd(), handle

    def _header(self, name: str) -> str:
        text: bytes | None = getattr(self._sd, f"sd_bus_message_get_{name}")(self._handle)
        return (text or b"").decode()

    @property
    def sender(self) -> str:
        return self._header("sender")

    @property
    def path(self) -> str:
        return self._header("path")

    @property
    def kind(self) -> Kind:
        kind = c_uint8()
        _checked(self._sd.sd_bus_message_get_type(self._handle, byref(kind)))
        return Kind(kind.value)

    @property
    def answers(self) -> int:
        """The cookie of the call."""
        cookie = c_uint64()
        _checked(self._sd.sd_bus_message_get_reply_cookie(self._handle, byref(cookie)))
        return cookie.value

    def read(self, code: bytes) -> Value:
        out = _BASIC[code]()
        _checked(self._sd.sd_bus_message_read_basic(self._handle, code, byref(out)))
        return (out.value or b"").decode() if code == b"s" else int(out.value)

    def _enter(self, code: bytes, contents: bytes) -> bool:
        """False at the end of an array."""
        return _checked(self._sd.sd_bus_message_enter_container(self._handle, code, contents)) > 0

    def _leave(self, unread: bytes = b"") -> None:
        if unread:
            _checked(self._sd.sd_bus_message_skip(self._handle, unread))
        _checked(self._sd.sd_bus_message_exit_container(self._handle))

    def variant(self, codes: bytes) -> Value:
        """Bytes come as hexadecimal digits, and of a structure its first field."""
        self._enter(b"v", codes)
        value: Value
        if codes == b"ay":
            data, size = c_void_p(), c_size_t()
            _checked(
                self._sd.sd_bus_message_read_array(self._handle, b"y", byref(data), byref(size))
            )
            value = ctypes.string_at(data, size.value).hex()
        elif codes.startswith(b"("):
            self._enter(b"r", codes[1:-1])
            value = self.read(codes[1:2])
            self._leave(codes[2:-1])
        else:
            value = self.read(codes)
        self._leave()
        return value

    def properties(self, wanted: Mapping[str, bytes]) -> Iterator[tuple[str, Value]]:
        """Of an a{sv}, those of these names and types."""
        self._enter(b"a", b"{sv}")
        while self._enter(b"e", b"sv"):
            if codes := wanted.get(name := str(self.read(b"s"))):
                yield name, self.variant(codes)
            self._leave(b"" if codes else b"v")


class Bus:
    """The system bus. Raises OSError if there is none, and once it has gone."""

    def __init__(self) -> None:
        self._sd, self._handle = _systemd(), c_void_p()
        _checked(self._sd.sd_bus_open_system(byref(self._handle)))
        self.fd = _checked(self._sd.sd_bus_get_fd(self._handle))

    def call(self, destination: str, path: str, method: str, *texts: str) -> int:
        """`method` has its interface before it. Returns the cookie that the answer will have."""
        sd, message, cookie = self._sd, c_void_p(), c_uint64()
        names = map(str.encode, (destination, path, *method.rsplit(".", 1)))
        _checked(sd.sd_bus_message_new_method_call(self._handle, byref(message), *names))
        try:
            for text in texts:
                _checked(sd.sd_bus_message_append_basic(message, b"s", text.encode()))
            _checked(sd.sd_bus_send(self._handle, message, byref(cookie)))
        finally:
            sd.sd_bus_message_unref(message)
        return cookie.value

    def messages(self) -> Iterator[Message]:
        """Those that have come. Until it ends, `fd` does not tell whether there are more."""
        handle = c_void_p()
        while _checked(self._sd.sd_bus_process(self._handle, byref(handle))):
            if handle:
                try:
                    yield Message(handle)
                finally:
                    self._sd.sd_bus_message_unref(handle)
                    handle.value = None

    def close(self) -> None:
        self._sd.sd_bus_close_unref(self._handle)
        self._handle.value = None
