#!/bin/bash
# The stop screen in kdump's initramfs. Without an initramfs there is no dump, so whatever goes
# wrong here only leaves the screen out: dracut gives up at a `check` that refuses a module which
# was asked for, and at a dependency that is omitted.

# Called by dracut. 255 means "only if asked for", as by `--add wddmkms`.
check() {
    # Fedora's and RHEL's module, and SUSE's. Their names sort first, so they are decided by now.
    dracut_module_included kdumpbase || dracut_module_included kdump || return 255
    [[ -L /etc/systemd/system/sysinit.target.wants/wddmkms-kdump.service &&
        ! /etc/systemd/system/wddmkms-kdump.service -ef /dev/null ]] || return 255

    # The kernel unpacks the initramfs before anything of ours could make room, into at most half
    # of its free memory.
    local reserved=0
    [[ -r /sys/kernel/kexec_crash_size ]] && read -r reserved </sys/kernel/kexec_crash_size
    if ((reserved > 0 && reserved < @LEAST_RESERVED@ << 20)); then
        dwarn "wddmkms: no stop screen, since crashkernel= reserves less than @LEAST_RESERVED@M"
        return 255
    fi
    return 0
}

# Called by dracut. Its drm module has the GPU's driver, unless omit_drivers names that.
depends() {
    [[ " $omit_dracutmodules " == *" drm "* ]] || echo drm
    return 0
}

wddmkms_install() {
    local unit=wddmkms-kdump.service units=$systemdsystemunitdir needs
    if [[ $dracutsysrootdir ]] || ! dracut_module_included systemd; then
        dwarn "wddmkms: this module needs systemd in the initramfs, and no --sysroot"
        return 1
    fi
    needs=$(PATH=$PATH:/usr/local/bin timeout --kill-after=5 "${WDDMKMS_DRACUT_SECONDS:-300}" \
        @WDDMKMS@ install --initramfs "$initdir" </dev/null) && [[ $needs ]] || return
    mapfile -t needs <<<"$needs"
    inst_multiple "${needs[@]}" rm &&
        inst_simple "$moddir/start.sh" /wddmkms/start.sh &&
        inst_simple "$moddir/$unit" "$units/$unit" || return
    if dracut_module_included crypt; then
        inst_simple "$moddir/passphrase.conf" "$units/$unit.d/passphrase.conf" || return
    fi
    # Last, so that nothing starts unless all of it is there.
    mkdir -p "$initdir$units/sysinit.target.wants" &&
        ln -sf "../$unit" "$initdir$units/sysinit.target.wants/$unit"
}

# Called by dracut.
install() {
    if ! (wddmkms_install); then
        dwarn "wddmkms: the dump will be saved without a stop screen"
        rm -rf "${initdir:?}/wddmkms" "$initdir/@STAMP@"
    fi
    return 0
}
