#!/usr/bin/env bash
# Builds the test guest into the given folder: vmlinuz, initrd.img and root.img.
# Everything is unpacked there; nothing is installed on the host. Needs root, for mmdebstrap.
set -euo pipefail
export PATH=$PATH:/usr/sbin:/sbin
here=$(dirname "$(readlink -f "$0")")
mkdir -p "$1"
out=$(readlink -f "$1")
. /etc/os-release

PACKAGES=systemd,systemd-sysv,udev,dbus,libpam-systemd,login,kmod,kbd,procps,util-linux,mount
PACKAGES+=,python3,libdrm2,libdrm-tests,weston,plymouth,plymouth-themes,plymouth-label
PACKAGES+=,fonts-dejavu-core,kdump-tools,makedumpfile,kexec-tools,busybox-static,strace,file
PACKAGES+=,dracut-core,cpio,libfreetype6,cage,xwayland,xserver-xorg-core,xinit,podman,crun
PACKAGES+=,curl,passwd,polkitd,dbus-user-session,libharfbuzz0b,libfribidi0,libqrencode4
BOOT_MODULES="virtio_pci virtio_blk virtio_console crc32c_generic ext4"
MODULES="$BOOT_MODULES bochs virtio_gpu qxl cirrus cirrus_qemu vgem evdev button drm_shmem_helper"
MODULES+=" efi_pstore ramoops uinput virtio_input overlay"

# The meta-package names the current kernel of the host's own release.
fetch_kernel() {
    local meta=linux-image-amd64 image series
    [ "$VERSION_ID" = 12 ] && meta=linux-image-6.12-amd64
    image=$(apt-cache depends "$meta" | awk '/Depends: linux-image/ {print $2; exit}')
    local release=${image#linux-image-}
    series=$(cut -d. -f1,2 <<<"$release")
    rm -rf "$out/kernel" && mkdir "$out/kernel" && cd "$out/kernel"
    apt-get -qq -o APT::Sandbox::User=root download "$image" "linux-headers-$release" \
        "linux-source-$series" $(apt-cache depends "linux-headers-$release" |
            awk '/Depends: linux-(kbuild|headers)/ {print $2}')
    for deb in *.deb; do dpkg-deb -x "$deb" . && rm "$deb"; done
    if [ -d lib/modules ]; then mkdir -p usr/lib && cp -al lib/modules usr/lib/ && rm -r lib; fi
    ln -s usr/lib lib
    tar -xf usr/src/linux-source-*.tar.xz --strip-components=4 --wildcards '*/drivers/gpu/drm/vkms'
    rm usr/src/linux-source-*.tar.xz
    sed -i "s# /usr/src/# $PWD/usr/src/#" "usr/src/linux-headers-$release/Makefile"
    echo "$release" >release
}

build_modules() {
    local headers=$out/kernel/usr/src/linux-headers-$release extra=$out/kernel/lib/modules/$release/updates
    for module in oops crash; do
        mkdir -p "$out/kernel/$module" "$extra"
        cp "$here/$module.c" "$out/kernel/$module/"
        echo "obj-m := $module.o" >"$out/kernel/$module/Makefile"
    done
    # Later 6.12 kernels check possible_clones, which their vkms leaves unset, and so refuse
    # every writeback. Let its two encoders share the CRTC.
    grep -q possible_clones "$out"/kernel/vkms/*.c || sed -i '/drm_mode_config_reset(dev);/i\
{ struct drm_encoder *e; drm_for_each_encoder(e, dev) e->possible_clones = BIT(dev->mode_config.num_encoder) - 1; }' \
        "$out/kernel/vkms/vkms_output.c"
    for module in vkms oops crash; do
        make -s -j2 -C "$headers" M="$out/kernel/$module" CONFIG_DRM_VKMS=m CONFIG_DEBUG_INFO_BTF_MODULES= modules
        strip -g -o "$extra/$module.ko" "$out/kernel/$module/$module.ko"
    done
    depmod -b "$out/kernel" "$release"
}

# Installs the named modules and what they need under $1, uncompressed: xz is slow under emulation.
copy_modules() {
    local to=$1/lib/modules/$release file
    shift
    mkdir -p "$to"
    for module; do
        modprobe -d "$out/kernel" -S "$release" -C /dev/null --show-depends "$module" 2>/dev/null || true
    done | awk '$1 == "insmod" && !seen[$2]++ {print $2}' | while read -r file; do
        xz -dcf "$file" >"$to/$(basename "${file%.xz}")"
        basename "${file%.xz}" >>"$to/load-order"
    done
    cp "$out/kernel/lib/modules/$release"/modules.{order,builtin,builtin.modinfo} "$to/"
}

bootstrap() {
    rm -rf "$out/root"
    apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' 'Origin: Debian' 'Identifier: Packages' |
        sort -u >"$out/sources.list"
    mmdebstrap --quiet --variant=essential --include="$PACKAGES" --skip=check/empty \
        --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
        --dpkgopt=force-unsafe-io "$VERSION_CODENAME" "$out/root" "$out/sources.list"
    [ -e "$out/root/usr/libexec/podman/quadlet" ] || fetch_quadlet
    touch "$out/root/.complete"
}

# Debian 12's podman is too old to have quadlets, but it runs the units that Debian 13's generates.
fetch_quadlet() {
    local mirror
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    mmdebstrap --quiet --variant=extract --skip=check/empty --setup-hook='mkdir -p "$1/debs"' \
        --extract-hook='cd "$1/debs" && APT_CONFIG=$MMDEBSTRAP_APT_CONFIG apt-get -qq download podman' \
        --include=libc6 trixie "$out/trixie" "deb $mirror trixie main"
    dpkg-deb --fsys-tarfile "$out"/trixie/debs/podman_*.deb | tar -x -C "$out/root" --keep-directory-symlink \
        ./usr/libexec/podman/quadlet ./usr/lib/systemd/system-generators/podman-system-generator
    rm -rf "$out/trixie"
}

make_initrd() {
    local tree=$out/initrd
    rm -rf "$tree" && mkdir -p "$tree"/{bin,dev,root}
    cp "$out/root/bin/busybox" "$tree/bin/" && install -m755 "$here/init" "$tree/init"
    copy_modules "$tree" $BOOT_MODULES
    (cd "$tree" && find . | cpio --quiet -o -H newc) >"$out/initrd.img"
    cp "$out/kernel/boot/vmlinuz-$release" "$out/vmlinuz"
}

make_root() {
    local root=$out/root
    rm -rf "$root/lib/modules/$release"
    copy_modules "$root" $MODULES vkms oops crash
    depmod -b "$root" "$release" 2>/dev/null
    mkdir -p "$root"/{opt/wddmkms,var/lib/kdump,var/crash,etc/systemd/system/sysinit.target.wants}
    cp "$out/kernel/boot"/{vmlinuz,config}-"$release" "$root/boot/"
    cp "$out/initrd.img" "$root/boot/initrd.img-$release"
    cp "$here/agent.service" "$root/etc/systemd/system/"
    ln -sf ../agent.service "$root/etc/systemd/system/sysinit.target.wants/"
    echo kiosk >"$root/etc/hostname"
    echo 0123456789abcdef0123456789abcdef >"$root/etc/machine-id"
    rm -rf "$root/var/log/journal" "$root"/etc/systemd/system/{timers.target.wants,*/kdump-tools.service}
    # Slow under emulation and of no use to the tests.
    for unit in ldconfig systemd-hwdb-update systemd-journal-catalog-update e2scrub_reap kexec kexec-load \
        plymouth-start systemd-sysusers systemd-binfmt systemd-random-seed systemd-pstore \
        systemd-update-utmp systemd-update-utmp-runlevel systemd-modules-load kmod-static-nodes \
        systemd-tmpfiles-setup-dev; do
        ln -sf /dev/null "$root/etc/systemd/system/$unit.service"
    done
    # A test that needs one of these links it into /run/systemd/system-generators.
    mkdir -p "$root/lib/systemd/unused-generators"
    find "$root/lib/systemd/system-generators" -mindepth 1 ! -name systemd-debug-generator \
        -exec mv -t "$root/lib/systemd/unused-generators" {} +
    rm -f "$root"/etc/systemd/system/*.wants/podman*
    # The crash kernel boots from the same small initramfs.
    printf '#!/bin/sh\ncp /boot/initrd.img-$1 /var/lib/kdump\n' >"$root/etc/kernel/postinst.d/kdump-tools"
    rm -f "$out/root.img"
    mke2fs -q -t ext4 -d "$root" "$out/root.img" 3G
}

apt-get update -qq
[ -f "$out/root/.complete" ] || bootstrap &
[ -f "$out/kernel/release" ] || fetch_kernel
release=$(cat "$out/kernel/release")
build_modules
wait $!
make_initrd
make_root
chmod a+r "$out"/{vmlinuz,initrd.img,root.img}
