#!/usr/bin/env bash
# build.sh FOLDER armhf|arm64: a small Debian of the host's release, as vmlinuz, initrd.img and
# root.img, and in root/ to compile against. Packages are only unpacked, so the host needs no binfmt
# handler; `configure` does what is needed of their scripts.
set -euo pipefail
export PATH=$PATH:/usr/sbin:/sbin
here=$(dirname "$(readlink -f "$0")")
out=$(readlink -f "$1") architecture=$2
root=$out/root
. /etc/os-release

# Without LPAE each system call switches memory domains, at which QEMU flushes its TLB.
case $architecture in
    armhf) kernel=linux-image-armmp-lpae emulate=qemu-arm ;;
    arm64) kernel=linux-image-arm64 emulate=qemu-aarch64 ;;
esac
PACKAGES=$kernel,base-files,base-passwd,libc-bin,dash,busybox-static,mount,systemd,systemd-sysv,udev
PACKAGES+=,python3,python3-click,python3-cffi-backend,python3-pil,python3-pyudev,python3-segno
PACKAGES+=,python3-polib,fonts-jetbrains-mono,libpython3-dev,libdrm-dev,libfreetype-dev
MODULES="virtio_pci virtio_mmio virtio_blk virtio_console crc32c_generic ext4"
MODULES+=" virtio_gpu virtio_input evdev"

sources() {
    apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' 'Origin: Debian' \
        'Identifier: Packages' | sort -u
}

unpack() {
    [ -n "$(sources)" ] || apt-get update -qq
    sources >"$out/sources.list"
    rm -rf "$root" && mkdir -p "$root"/usr/{bin,sbin,lib}
    ln -s usr/{bin,sbin,lib} "$root"
    mmdebstrap --quiet --variant=extract --architectures="$architecture" --include="$PACKAGES" \
        --skip=check/empty "$VERSION_CODENAME" "$root" "$out/sources.list"
    rm -rf "$root"/usr/share/{doc,locale,man} "$root"/usr/lib/linux-image-*
}

# It loads every driver, so the root needs none. They are uncompressed: xz is slow under emulation.
make_initrd() {
    local tree=$out/initrd release file
    release=$(ls "$root/lib/modules")
    local modules=$tree/lib/modules/$release
    rm -rf "$tree" && mkdir -p "$tree"/{bin,dev,root} "$modules"
    cp "$root/bin/busybox" "$tree/bin/" && install -m755 "$here/init" "$tree/init"
    depmod -b "$root" "$release"
    modprobe -d "$root" -S "$release" -C /dev/null --show-depends --all $MODULES |
        awk '$1 == "insmod" && !seen[$2]++ {print $2}' | while read -r file; do
        xz -dcf "$file" >"$modules/$(basename "${file%.xz}")"
        basename "${file%.xz}" >>"$modules/load-order"
    done
    (cd "$tree" && find . | cpio --quiet -o -H newc) >"$out/initrd.img"
    mv "$root/boot/vmlinuz-$release" "$out/vmlinuz"
    rm -r "$tree" "$root/lib/modules"
}

configure() {
    local name units=$root/lib/systemd/system
    for name in passwd group; do cp "$root/usr/share/base-passwd/$name.master" "$root/etc/$name"; done
    for name in $($emulate "$root/bin/busybox" --list); do
        [ -e "$root/bin/$name" ] || [ -L "$root/bin/$name" ] || ln -s busybox "$root/bin/$name"
    done
    $emulate "$root/sbin/ldconfig" -r "$root"
    # Bytecode is the same on every CPU, and the host has the same Python.
    /usr/bin/python3 -m compileall -q -s "$root" -p / -x /tests?/ "$root"/usr/lib/python3{,.*}/
    echo kiosk >"$root/etc/hostname"
    echo 0123456789abcdef0123456789abcdef >"$root/etc/machine-id"
    # Of all that a boot starts, the tests need only the journal, udevd, debugfs and the agent.
    rm -r "$root"/lib/systemd/system-generators/*
    find "$units"/*.target.wants -type l ! -name 'systemd-journald*' ! -name 'systemd-udevd*' \
        ! -name sys-kernel-debug.mount -delete
    cp "$here/agent.service" "$units/" && ln -s ../agent.service "$units/sysinit.target.wants/"
    mkdir -p "$root"/{opt/wddmkms,mnt}
}

unpack
make_initrd
configure
rm -f "$out/root.img"
mke2fs -q -t ext4 -d "$root" "$out/root.img" 1G
chmod a+r "$out"/{vmlinuz,initrd.img,root.img}
