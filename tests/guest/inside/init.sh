#!/bin/sh
# PID 1 of a guest with no systemd and no udevd. The shell stays, to reap orphans.
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t debugfs debug /sys/kernel/debug
mount -t tmpfs run /run
mount -t tmpfs tmp /tmp
mkdir /dev/pts && mount -t devpts pts /dev/pts
ln -s /proc/self/fd/0 /dev/stdin
hostname kiosk
modprobe evdev
/opt/wddmkms/bin/python /opt/wddmkms/inside/agent.py
