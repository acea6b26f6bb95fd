#!/bin/bash
# in_root.sh ROOT SCRATCH SCRIPT FOLDER...: runs the script in a throwaway overlay of the guest's
# root, in which the host's folders can be read at their own paths. Needs a mount namespace.
set -euo pipefail
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
lower=$1 scratch=$2 script=$3 root=$2/root
shift 3

mount -t tmpfs scratch "$scratch"
mkdir "$scratch"/{upper,work,root}
mount -t overlay -o "lowerdir=$lower,upperdir=$scratch/upper,workdir=$scratch/work" root "$root"
for folder in dev sys run; do mount -t tmpfs $folder "$root/$folder"; done
mount --rbind /proc "$root/proc"
for device in null zero urandom; do
    touch "$root/dev/$device"
    mount --bind /dev/$device "$root/dev/$device"
done
ln -s /proc/self/fd "$root/dev/fd"
for folder; do
    mkdir -p "$root$folder"
    mount --bind -o ro "$folder" "$root$folder"
done
exec env -i PATH=$PATH chroot "$root" bash -euc "$script"
