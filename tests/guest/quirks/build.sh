#!/usr/bin/env bash
# build.sh FOLDER GUEST: builds the guest's vkms again with quirks.c in it, onto FOLDER/modules.img.
set -euo pipefail
export PATH=$PATH:/usr/sbin:/sbin
here=$(dirname "$(readlink -f "$0")")
out=$(readlink -f "$1")
guest=$2
release=$(cat "$guest/kernel/release")
modules=$out/disk/lib/modules/$release

rm -rf "$out"/{vkms,disk,modules.img}
mkdir -p "$out/vkms" "$modules"
cp "$guest"/kernel/vkms/{Makefile,vkms_*.[ch]} "$here/quirks.c" "$out/vkms/"
cd "$out/vkms"
echo 'vkms-y += quirks.o' >>Makefile
sed -i '/^int vkms_output_init(/i void quirks_attach(struct drm_device *dev);' vkms_drv.h
sed -i '/= drm_dev_register(/i quirks_attach(&vkms_device->drm);' vkms_drv.c
grep -q quirks_attach vkms_drv.c
make -s -j2 -C "$guest/kernel/usr/src/linux-headers-$release" M="$PWD" CONFIG_DRM_VKMS=m \
    CONFIG_DEBUG_INFO_BTF_MODULES= modules

cp "$guest/root/lib/modules/$release"/{drm*.ko,modules.{order,builtin,builtin.modinfo}} "$modules/"
strip -g -o "$modules/vkms.ko" vkms.ko
depmod -b "$out/disk" "$release"
mke2fs -q -t ext4 -d "$out/disk" "$out/modules.img" 16M >/dev/null
chmod a+r "$out/modules.img"
