#!/bin/sh
# Starts the stop screen in kdump's initramfs, unless the dump needs the memory.
LEAST_KB=49152

while read -r name kilobytes _; do
    if [ "$name" = MemAvailable: ] && [ "$kilobytes" -lt $LEAST_KB ]; then
        echo "wddmkms: no stop screen, since only $kilobytes kB of memory are free" >&2
        exit 0
    fi
done </proc/meminfo

export LD_LIBRARY_PATH=/wddmkms/libraries
exec /wddmkms/bin/python -I -X utf8 -m wddmkms.cli._in_initramfs "$@"
