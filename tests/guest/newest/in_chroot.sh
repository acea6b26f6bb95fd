#!/bin/bash
# Unpacks into /kernel the kernel whose headers are installed, and adds the vkms that Debian leaves out.
set -euo pipefail
headers=$(echo /usr/src/linux-headers-*-amd64)
release=${headers#*linux-headers-}

mkdir /kernel && cd /kernel
apt-get -qq -o APT::Sandbox::User=root download linux-{base,binary,modules}-"$release" \
    "linux-source-$(cut -d. -f1,2 <<<"$release")"
for deb in *.deb; do dpkg-deb -x "$deb" . && rm "$deb"; done
ln -s usr/lib lib
tar -xf usr/src/linux-source-*.tar.xz --strip-components=4 --wildcards '*/drivers/gpu/drm/vkms'
make -s -j2 -C "$headers" M=/kernel/vkms CONFIG_DRM_VKMS=m CONFIG_DEBUG_INFO_BTF_MODULES= modules
strip -g -o "lib/modules/$release/kernel/vkms.ko" vkms/vkms.ko
depmod -b . "$release"
