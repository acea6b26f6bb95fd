#!/usr/bin/env bash
# Builds into $1 the newest kernel in the backports of Debian's stable release, for the guest in $2:
# vmlinuz, initrd.img, and modules.img, a disk with its display drivers for `modprobe --dirname`.
set -euo pipefail
export PATH=$PATH:/usr/sbin:/sbin
here=$(dirname "$(readlink -f "$0")")
out=$(readlink -f "$1")
system=$(readlink -f "$2")
work=$out/work
kernel=$work/chroot/kernel

# A module has to be built by its kernel's compiler and tools, which the host may be too old to run.
build_in_chroot() {
    local mirror
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    mmdebstrap --quiet --variant=apt --dpkgopt=force-unsafe-io \
        --include=binutils,make,kmod,xz-utils,linux-headers-amd64/stable-backports \
        --customize-hook="upload $(printf %q "$here/in_chroot.sh") /in_chroot.sh" \
        --customize-hook='chroot "$1" bash /in_chroot.sh' \
        stable "$work/chroot" "deb $mirror stable main" "deb $mirror stable-backports main"
}

# Puts the named modules and what they need under $1, uncompressed, and lists them in their order.
copy_modules() {
    local to=$1/lib/modules/$release file
    shift
    mkdir -p "$to"
    modprobe -d "$kernel" -S "$release" -C /dev/null --show-depends --all "$@" |
        awk '$1 == "insmod" && !seen[$2]++ {print $2}' | while read -r file; do
        xz -dcf "$file" >"$to/$(basename "${file%.xz}")"
        basename "${file%.xz}" >>"$to/load-order"
    done
    cp "$kernel/lib/modules/$release"/modules.{order,builtin,builtin.modinfo} "$to/"
}

rm -rf "$work" "$out/modules.img" && mkdir "$work"
build_in_chroot
release=$(ls "$kernel/lib/modules")
cp "$kernel/lib/modules/$release/vmlinuz" "$out/"

cp -a "$system/initrd" "$work/" && rm -r "$work/initrd/lib/modules"
copy_modules "$work/initrd" virtio_pci virtio_blk virtio_console ext4 evdev
(cd "$work/initrd" && find . | cpio --quiet -o -H newc) >"$out/initrd.img"

copy_modules "$work/modules" bochs virtio_gpu configfs vkms
depmod -b "$work/modules" "$release"
mke2fs -q -t ext4 -d "$work/modules" "$out/modules.img" 32M >/dev/null
chmod a+r "$out"/{vmlinuz,initrd.img,modules.img}
rm -rf "$work"
