"""The entry point in kdump's initramfs, where there is no Pillow and the logo comes decoded."""

import sys

from wddmkms.cli._main import main
from wddmkms.install._decoded_logo import use_decoded_logo

if __name__ == "__main__":
    use_decoded_logo(sys.prefix)
    main()
