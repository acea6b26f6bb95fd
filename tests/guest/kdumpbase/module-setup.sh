#!/bin/bash
# Stands in for Fedora's module of this name, which Debian has not: the dump is saved from the
# initramfs, by a service that comes after initrd.target, and the root is never switched.
check() { return 255; }
depends() { echo base; }
installkernel() { hostonly='' instmods virtio_pci virtio_blk virtio_console crc32c_generic ext4; }

install() {
    inst_multiple makedumpfile chroot sync
    inst_script "$moddir/save.sh" /usr/bin/save.sh
    inst_simple "$moddir/save.service" "$systemdsystemunitdir/save.service"
    $SYSTEMCTL -q --root "$initdir" add-wants initrd.target save.service
    $SYSTEMCTL -q --root "$initdir" mask initrd-cleanup.service initrd-parse-etc.service
}
