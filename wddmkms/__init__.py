"""The WDDM display-ownership contract on Linux DRM/KMS.

The names in `__all__` are the whole public interface. The subpackages are private.
"""

TYPE_CHECKING = False  # `typing` is slow to import
if TYPE_CHECKING:
    from wddmkms._entry import open_adapter, simulated_adapter
    from wddmkms._stop_call import stop_screen
    from wddmkms.contract._adapter import Adapter
    from wddmkms.contract._enabled import D3DDDI_ID_UNINITIALIZED, ColorFormat, Fate
    from wddmkms.contract._status import ContractError, ContractWarning, NtStatus
    from wddmkms.contract._types import (
        AdapterInfo,
        CommitFlags,
        DisplayInformation,
        Origin,
        PowerState,
        SystemDisplay,
        Target,
        VideoMode,
        VidPn,
        VidPnPath,
    )
    from wddmkms.report.kernel._crash import Crash
    from wddmkms.report.kernel._explain import explain
else:

    def __getattr__(name: str) -> object:
        """Loaded at first use, so that the stop screen's command pays only for what it needs."""
        if name not in __all__:
            raise AttributeError(f"module 'wddmkms' has no attribute {name!r}")
        if name in ("Crash", "explain"):  # apart, since reading a log needs no libdrm
            from wddmkms.report.kernel import _crash, _explain

            globals().update(Crash=_crash.Crash, explain=_explain.explain)
            return globals()[name]
        if name == "stop_screen":  # apart too: the screen is another process's work
            from wddmkms._stop_call import stop_screen

            return globals().setdefault(name, stop_screen)
        from wddmkms import _entry
        from wddmkms.contract import _enabled, _status, _types

        for module in (_entry, _enabled, _status, _types):
            globals().update({key: value for key, value in vars(module).items() if key in __all__})
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__version__ = "0.2.0"
__all__ = [
    "D3DDDI_ID_UNINITIALIZED",
    "Adapter",
    "AdapterInfo",
    "ColorFormat",
    "CommitFlags",
    "ContractError",
    "ContractWarning",
    "Crash",
    "DisplayInformation",
    "Fate",
    "NtStatus",
    "Origin",
    "PowerState",
    "SystemDisplay",
    "Target",
    "VidPn",
    "VidPnPath",
    "VideoMode",
    "explain",
    "open_adapter",
    "simulated_adapter",
    "stop_screen",
]
