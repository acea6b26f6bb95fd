#!/usr/bin/env bash
# build.sh FOLDER GUEST PYTHON HASH: makes disk.img for the guest in the folder GUEST. HASH is that of
# the package's sources. On the disk are:
#   this.deb     the package
#   next.deb     a later release, none of whose modules can be loaded by a process of this one
#   depends.tar  what installing its dependencies does to the guest, where that would take minutes
#   first/       release 0.1.0, from git
set -euo pipefail
export PATH=$PATH:/usr/sbin:/sbin
FIRST=7a9516c
out=$1 guest=$2 python=$3 tree=$1/tree
cd "$(dirname "$(readlink -f "$0")")/../../.."
. /etc/os-release

rm -rf "$tree" "$out/work" && mkdir -p "$tree" "$out"/work/{first,archives/partial,scratch}
git -c safe.directory="$PWD" archive -o "$out/work/first.tar" $FIRST ||
    { echo "This test needs commit $FIRST: run it in a full clone" >&2 && exit 1; }
tar -xf "$out/work/first.tar" -C "$out/work/first"
"$python" -m pip install --quiet --no-deps --target "$tree/first/lib" "$out/work/first"
install /dev/stdin "$tree/first/wddmkms" <<'END'
#!/opt/wddmkms/bin/python
import sys
sys.path.insert(0, "/mnt/first/lib")
from wddmkms.cli._main import main
main()
END

.ci/debs "$out/work" "$VERSION_ID" amd64
mv "$out"/work/*.deb "$tree/this.deb"

dpkg-deb --raw-extract "$tree/this.deb" "$out/work/next"
sed -i '/^Version:/s/$/+next/' "$out/work/next/DEBIAN/control"
rm "$out/work/next/DEBIAN/md5sums"
modules=$out/work/next/usr/lib/python3/dist-packages/wddmkms
echo 'NEXT = True' >>"$modules/__init__.py"
find "$modules" -name '_[a-z]*.py' -exec sed -i '$a from wddmkms import NEXT' {} +
dpkg-deb -Zgzip --build "$out/work/next" "$tree/next.deb"

apt-get update -qq
apt-get -qq -y -o APT::Sandbox::User=root -o Dir::State::status="$guest/root/var/lib/dpkg/status" \
    -o Dir::Cache::archives="$out/work/archives" -o Dir::Cache::pkgcache= \
    install --download-only --no-install-recommends "$tree/this.deb"
unshare --mount bash tests/guest/in_root.sh "$guest/root" "$out/work/scratch" "
    touch /run/before
    dpkg --install $out/work/archives/*.deb >&2
    find /etc /usr /var -xdev -cnewer /run/before -print0 | tar -c --null --no-recursion -T -
    " "$out/work/archives" >"$tree/depends.tar"

rm -f "$out/disk.img"
mke2fs -q -t ext4 -d "$tree" "$out/disk.img" 128M
chmod a+r "$out/disk.img"
rm -rf "$tree" "$out/work"
