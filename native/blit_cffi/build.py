"""The cffi build of `wddmkms.display._libblit`: the library in native/blit, and glue.c."""

import os
import re
from pathlib import Path

from cffi import FFI

HERE, LIBRARY = Path("native/blit_cffi"), Path("native/blit")


def declarations(header: Path) -> str:
    """cffi has no preprocessor, and knows the types of <stdint.h> by itself."""
    return re.sub(r"(?m)^#.*", "", header.read_text())


ffi = FFI()
ffi.cdef(declarations(LIBRARY / "blit.h") + declarations(HERE / "glue.h"))
ffi.set_source(
    "wddmkms.display._libblit",
    (HERE / "glue.c").read_text(),
    sources=sorted(map(str, LIBRARY.glob("*.c"))),
    depends=sorted(map(str, [*LIBRARY.glob("*.h"), *HERE.glob("glue.*")])),
    include_dirs=[str(LIBRARY), str(HERE)],
    # PyMemoryView_GET_BUFFER is not in the stable ABI, which cffi builds for unless told not to.
    py_limited_api=False,
    define_macros=[("_CFFI_NO_LIMITED_API", None)],
    extra_compile_args=[
        "-O3",  # Debian's Python asks for -O2, at which gcc leaves the portable path scalar
        "-fvisibility=hidden",  # calls between the library's files skip the PLT
        "-Wall",
        "-Wextra",
        *(["-Werror"] if os.environ.get("WDDMKMS_WERROR") else []),
    ],
)
