"""The real capture code on a real V4L2 driver, in a virtual machine with no network that sees this one's files."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from tests.toolchains.vivid_guest import CHECKS

ROOT = Path(__file__).parents[2]
KERNEL = ROOT / "build" / "kernel"
"""Debian's kernel package, which .ci/run unpacks there."""
INIT = """#!/busybox sh
/busybox --install -s /bin
export PATH=/bin
for module in {modules}; do
  case $module in vivid.ko) insmod /$module n_devs=3 node_types=1,1,1 ;; *) insmod /$module ;; esac
done
mount -t 9p -o trans=virtio,version=9p2000.L,ro,cache=loose,msize=512000 host /host
mount -t devtmpfs dev /host/dev
mount -t proc proc /host/proc
mount -t sysfs sys /host/sys
PYTHONPATH={root} OPENBLAS_NUM_THREADS=1 chroot /host {python} -m tests.toolchains.vivid_guest
poweroff -f
"""


def test_capture_against_the_vivid_driver(tmp_path):
    (image,) = KERNEL.glob("boot/vmlinuz-*")
    release, initramfs = image.name.removeprefix("vmlinuz-"), tmp_path / "initramfs"
    subprocess.run(["/sbin/depmod", "-b", KERNEL, release], check=True)
    wanted = [
        "/sbin/modprobe",
        "-d",
        KERNEL,
        "-S",
        release,
        "--show-depends",
        "-a",
        "virtio_pci",
        "9pnet_virtio",
        "9p",
        "vivid",
    ]
    modules = [
        Path(path)
        for path in dict.fromkeys(re.findall(r"^insmod (.*\.ko)", subprocess.check_output(wanted, text=True), re.M))
    ]
    for folder in ("bin", "host"):
        (initramfs / folder).mkdir(parents=True)
    for path in (*modules, shutil.which("busybox")):
        shutil.copy(path, initramfs)
    names = {
        "modules": " ".join(path.name for path in modules),
        "root": shlex.quote(str(ROOT)),
        "python": shlex.quote(sys.executable),
    }
    (initramfs / "init").write_text(INIT.format(**names))
    (initramfs / "init").chmod(0o755)
    subprocess.run("find . | busybox cpio -o -H newc > ../initrd", shell=True, cwd=initramfs, check=True)

    machine = (
        "-m",
        "1024",
        "-cpu",
        "Nehalem",
        "-nographic",
        "-nic",
        "none",
        "-no-reboot",
        "-append",
        "console=ttyS0 quiet panic=-1",
    )
    share = "-virtfs", "local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap"
    command = ["qemu-system-x86_64", *machine, *share, "-kernel", image, "-initrd", tmp_path / "initrd"]
    console = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", timeout=600, check=True
    ).stdout
    assert re.findall(r"holds: (\w+)", console) == [check.__name__ for check in CHECKS], console[-3000:]
