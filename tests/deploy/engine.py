"""A podman of the tests' own, with its images. Whatever it starts or mounts ends with the test."""
import ctypes
import os
import shutil
import sys
import tempfile
from pathlib import Path

import yaml

import rig

RIGS = Path(os.environ.get("FIELDMUX_RIGS", "/nonexistent"))
BASE = "localhost/base"
GATEWAY = "docker.io/library/fieldmux"
SYSTEMD_HOST = "localhost/host"
CLONE_NEWNET = 0x40000000


def podman(*words, **options):
    return rig.run("podman", *words, **options).strip()


def in_namespaces(work):
    """Runs this script again with mounts and processes of its own, and there calls `work`."""
    if "FIELDMUX_ENGINE" in os.environ:
        return work(Path(os.environ["FIELDMUX_ENGINE"]))
    rig.need("podman", "buildah", "runc", "catatonit", "docker-compose", "kubectl", "prometheus")
    if not (RIGS / "bookworm.tar").exists():
        rig.skip_all("there is no Debian root; ./dev test --all makes it")
    if os.geteuid() != 0:
        rig.skip_all("the containers need root")
    with tempfile.TemporaryDirectory(prefix="fieldmux-") as folder:
        os.environ["FIELDMUX_ENGINE"] = folder
        code = os.spawnvp(os.P_WAIT, "setpriv", [
            "setpriv", "--pdeathsig", "KILL", "unshare", "--pid", "--mount-proc", "--kill-child",
            "catatonit", "--", sys.executable, "-B", *sys.argv])
    sys.exit(code)


def configure(folder):
    (folder / "storage.conf").write_text(
        f'[storage]\ndriver = "vfs"\ngraphroot = "{folder}/images"\nrunroot = "{folder}/run"\n')
    (folder / "containers.conf").write_text(f"""
[containers]
default_ulimits = ["nofile=4096:4096", "nproc=1024:1024"]
log_driver = "k8s-file"
[network]
network_backend = "cni"
network_config_dir = "{folder}/networks"
[engine]
runtime = "runc"
cgroup_manager = "cgroupfs"
events_logger = "file"
tmp_dir = "{folder}/tmp"
""")
    os.environ.update(CONTAINERS_STORAGE_CONF=f"{folder}/storage.conf",
                      CONTAINERS_CONF=f"{folder}/containers.conf")
    for shared in ("/var/lib/containers", "/var/lib/cni", "/dev/shm"):
        rig.run("mount", "--mkdir", "-t", "tmpfs", "tmpfs", shared)


def build(tag, context, *options):
    rig.run("buildah", "bud", "--isolation=chroot", "--format=docker", "--pull-never", "-t", tag,
            *options, context, timeout=1500)


def build_from(tag, context, steps):
    (context / "Dockerfile").write_text("\n".join([f"FROM {BASE}", *steps, ""]))
    build(tag, context)


def build_gateway():
    # With the host's cache, the build stage finds its objects compiled already.
    cache = rig.run("ccache", "--get-config", "cache_dir").strip()
    build(GATEWAY, rig.SOURCE, "-f", rig.DEPLOY / "Dockerfile", f"--build-arg=BASE={BASE}",
          f"--build-arg=LANG={os.environ.get('LANG', '')}", f"--volume={cache}:/root/.cache/ccache")


def build_systemd_host(context):
    """A clean Debian root with systemd and the package, and a later release of it in /."""
    rig.run("cpack", "-B", context / "first", cwd=rig.BUILD)
    rig.run("cpack", "-B", context / "later", "-R", "999.0.0", cwd=rig.BUILD)
    build_from(SYSTEMD_HOST, context, [
        "COPY first/*.deb /first.deb",
        "COPY later/*.deb /later.deb",
        "RUN apt-get update -qq && apt-get install -y -qq --no-install-recommends /first.deb",
        "RUN apt-get install -y -qq --no-install-recommends systemd"])


def build_prometheus(context):
    """Debian's server, under the name and with the layout of the public image."""
    shutil.copy(shutil.which("prometheus"), context)
    services = yaml.safe_load((rig.DEPLOY / "compose/services.yaml").read_text())["services"]
    build_from(services["prometheus"]["image"], context, [
        "COPY prometheus /usr/bin/",
        "RUN install -d -o nobody /prometheus",
        "USER nobody",
        'ENTRYPOINT ["prometheus"]',
        'CMD ["--config.file=/etc/prometheus/prometheus.yml", "--storage.tsdb.path=/prometheus"]'])


def build_images(folder):
    podman("import", RIGS / "bookworm.tar", BASE)
    build_gateway()
    for builder in (build_systemd_host, build_prometheus):
        builder(Path(tempfile.mkdtemp(dir=folder)))


def leave_the_network():
    """From here on the usual ports are free, and nothing can reach another host."""
    assert ctypes.CDLL(None).unshare(CLONE_NEWNET) == 0
    rig.run("mount", "-t", "tmpfs", "tmpfs", "/run")
    rig.run("ip", "link", "set", "lo", "up")


def remove_containers():
    # This fails if it meets a container between one end and the next start.
    assert rig.settle(
        lambda: rig.attempt("podman", "pod", "rm", "--all", "--force", "--time=0")[0] == 0)
    podman("rm", "--all", "--force", "--time=0")
    podman("volume", "rm", "--all")
