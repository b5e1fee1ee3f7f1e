#!/usr/bin/env bash
# Usage: boot.sh FIELDMUX GUEST_TESTS FOLDER
# Runs GUEST_TESTS on Debian's kernel in QEMU, with two emulated CAN cards on one wire. FOLDER is
# for scratch files. $GTEST_FILTER chooses tests. Exit 77 means that the rig is missing.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
rigs=${FIELDMUX_RIGS:-${XDG_CACHE_HOME:-$HOME/.cache}/fieldmux/rigs}
root=$3/root

for tool in qemu-system-x86_64 cpio ip tc "$rigs/busybox/bin/busybox"; do
  command -v "$tool" >/dev/null || { echo "$tool is missing" && exit 77; }
done
kernels=("$rigs"/kernel/boot/vmlinuz-*-amd64)
[[ -f ${kernels[0]} ]] || { echo "a kernel is missing" && exit 77; }

mkdir -p "$root"/{bin,dev,modules,proc,tmp,tools}
cp "$rigs/busybox/bin/busybox" "$root/bin"
cp "$1" "$root/tools/fieldmux"
cp "$2" "$root/tools/guest_tests"
cp "$(command -v ip)" "$(command -v tc)" "$root/tools"
ldd "$root"/tools/* | awk '/^\t/ { for (n = 1; n <= NF; n++) if ($n ~ /^\//) print $n }' | sort -u |
  xargs cp --dereference --parents --target-directory "$root"
for module in can can-raw can-dev vcan sja1000 kvaser_pci sch_tbf; do
  find "$rigs/kernel" -name "$module.ko" -exec cp {} "$root/modules" \;
done

cat >"$root/init" <<'END'
#!/bin/busybox sh
/bin/busybox --install -s /bin
export PATH=/tools:/bin FIELDMUX_BINARY=/tools/fieldmux
mount -t proc proc /proc
mount -t devtmpfs dev /dev
for module in can can-raw can-dev sja1000 kvaser_pci sch_tbf; do insmod /modules/$module.ko; done
# With echo, other sockets see a frame only when it has passed the interface's queue.
insmod /modules/vcan.ko echo=1
/tools/ip link set lo up
guest_tests --gtest_color=no
echo "guest_tests ended with $?"
reboot -f
END
chmod +x "$root/init"
(cd "$root" && find . | cpio --quiet -o -H newc) >"$3/initrd"

# A sanitized fieldmux needs the room, and the fixed addresses.
# With -icount the guest's clock follows its own instructions, so a busy host cannot make it miss a
# deadline, and the time that it would sleep is skipped.
exec qemu-system-x86_64 -m 2048 -nodefaults -display none -serial stdio -nic none -no-reboot \
  -icount shift=2,sleep=off -object can-bus,id=wire \
  -device kvaser_pci,canbus=wire -device kvaser_pci,canbus=wire \
  -kernel "${kernels[0]}" -initrd "$3/initrd" \
  -append "console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests norandmaps GTEST_FILTER=${GTEST_FILTER:-*}"
