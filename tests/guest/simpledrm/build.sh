#!/usr/bin/env bash
# Builds $1/modules.img for the guest in $2: a disk with firmware_screen.ko and the kernel's two
# drivers for such a screen. Debian leaves simpledrm out, and its simplefb cannot be unloaded.
set -euo pipefail
export PATH=$PATH:/usr/sbin:/sbin
here=$(dirname "$(readlink -f "$0")")
out=$(readlink -f "$1")
kernel=$(readlink -f "$2")/kernel
release=$(cat "$kernel/release")
source=linux-source-$(cut -d. -f1,2 <<<"$release")

rm -rf "$out"/{work,modules.img} && mkdir -p "$out/work/disk" && cd "$out/work"
apt-get update -qq
apt-get -qq -o APT::Sandbox::User=root download "$source"
dpkg-deb -x ./*.deb .
tar -xf "usr/src/$source.tar.xz" --transform='s#.*/##' --wildcards '*/simpledrm.c' '*/fbdev/simplefb.c'
# Under its own names it would be taken for the built-in one, which the guest does not start.
sed 's/\bsimplefb_driver\b/simplefb_copy/' simplefb.c >simplefb_copy.c
cp "$here/firmware_screen.c" .
echo "obj-m := simpledrm.o simplefb_copy.o firmware_screen.o" >Makefile
make -s -j2 -C "$kernel/usr/src/linux-headers-$release" M="$PWD" CONFIG_DEBUG_INFO_BTF_MODULES= modules
for module in *.ko; do strip -g -o "disk/$module" "$module"; done
mke2fs -q -t ext4 -d disk "$out/modules.img" 8M >/dev/null
chmod a+r "$out/modules.img"
rm -rf "$out/work"
