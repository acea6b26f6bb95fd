#!/bin/sh
# Where kdump would reboot, this starts the agent, from the disk that has the dump.
set -e
until [ -b /dev/vdb ]; do sleep 1; done
modprobe crc32c_generic
mkdir /target
mount -t ext4 /dev/vda /target
makedumpfile -F -c --message-level 4 -d 31 /proc/vmcore >/target/var/crash/vmcore
sync

mount -t ext4 /dev/vdb /target/opt/wddmkms
for folder in dev proc sys run; do mount --bind /$folder /target/$folder; done
export SYSTEMD_IGNORE_CHROOT=1
exec chroot /target /opt/wddmkms/bin/python /opt/wddmkms/inside/agent.py
