"""The image, the Compose files, the Kubernetes manifests and the Debian package, under podman."""
import json
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

import yaml

import engine
import rig
from engine import podman


def inspect(name):
    return json.loads(podman("inspect", name))[0]


def kubectl(*words):
    return subprocess.check_output(["kubectl", *words], text=True,
                                   env={**os.environ, "KUBECONFIG": os.devnull})


class ContainerTest(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.addCleanup(engine.remove_containers)

    def assert_unprivileged(self, container):
        status = podman("exec", container, "cat", "/proc/1/status")
        for line in (r"Uid:\s+10502\s", r"CapBnd:\s+0+\n", r"NoNewPrivs:\s+1"):
            self.assertRegex(status, line)
        self.assertIn("Read-only", rig.attempt("podman", "exec", container, "touch", "/x")[1])
        podman("exec", container, "touch", "/var/lib/fieldmux/x")


class Image(ContainerTest):
    def test_it_adds_at_most_40_mb_to_its_base(self):
        added = inspect(engine.GATEWAY)["Size"] - inspect(engine.BASE)["Size"]
        print(f"{added / 1e6:.1f} MB ", end="", flush=True)
        self.assertLess(added, 40e6)

    def test_it_runs_the_demo_without_privileges_and_ends_cleanly(self):
        podman("run", "-d", "--name=demo", "--read-only", "--read-only-tmpfs=false",
               "--cap-drop=ALL", "--security-opt=no-new-privileges", "-p=127.0.0.1:5020:5020",
               "-p=127.0.0.1:9480:9480", engine.GATEWAY)
        rig.await_devices(9480)
        self.assertTrue(rig.loops_back(5020, 1234))
        self.assert_unprivileged("demo")
        podman("healthcheck", "run", "demo")
        podman("stop", "--time=60", "demo")
        self.assertEqual(inspect("demo")["State"]["ExitCode"], 0)

    def test_its_health_check_fails_when_nothing_answers(self):
        podman("run", "-d", "--name=idle", "--entrypoint=sleep", engine.GATEWAY, "600")
        self.assertEqual(rig.attempt("podman", "healthcheck", "run", "idle"), (1, "unhealthy\n"))


class Compose(ContainerTest):
    """Grafana has no Debian package, so its service is only read."""

    def up(self, file, **variables):
        address = f"unix://{self.folder}/podman.sock"
        self.enterContext(rig.running("podman", "system", "service", "--time=0", address))
        self.assertTrue(rig.settle((self.folder / "podman.sock").exists))
        compose = ("docker-compose", "-H", address, "-f", rig.DEPLOY / "compose" / file)
        variables.update(os.environ)
        rig.run(*compose, "up", "-d", "--no-build", "gateway", "prometheus", env=variables)
        self.addCleanup(rig.run, *compose, "down", env=variables)
        for mount in yaml.safe_load(rig.run(*compose, "config"))["services"]["grafana"]["volumes"]:
            self.assertTrue(yaml.safe_load(Path(mount.split(":")[0]).read_text()))
        self.assertEqual(rig.settle(lambda: rig.query(9090, 'up{job="fieldmux"}')), ["1"])
        self.assert_unprivileged("compose_gateway_1")
        for line in rig.run("ss", "-Hltn").splitlines():
            self.assertRegex(line.split()[3], r"^127\.0\.0\.1:|:53$", "beyond loopback")

    def test_the_demo_is_scraped_and_the_rules_are_loaded(self):
        self.up("compose.yaml")
        self.assertTrue(rig.loops_back(5020, 4321))
        self.assertIn("FieldmuxDeviceDown", json.dumps(rig.prometheus(9090, "rules")))

    def test_a_plants_gateway_gets_its_serial_device_and_the_hosts_interfaces(self):
        # A pseudo-terminal works only on its own file system, so the stand-in is a null device.
        device = self.folder / "ttyUSB0"
        rig.run("mknod", "-m", "660", device, "c", "1", "3")
        shutil.chown(device, group="dialout")
        rig.run("ip", "link", "add", "can0", "type", "bridge")
        self.addCleanup(rig.run, "ip", "link", "delete", "can0")
        self.up("plant.yaml", SERIAL_DEVICE=str(device))
        podman("exec", "compose_gateway_1", "sh", "-c", "echo >/dev/rs485")
        # fieldmux has opened the one and found the other, and sees them for what they are.
        log = podman("logs", "compose_gateway_1")
        self.assertRegex(log, "cannot set it up as a serial port")
        self.assertRegex(log, "can0.*not a CAN")


class Kubernetes(ContainerTest):
    def play(self, name):
        """Plays the base with `name` for the names of its objects, and returns its container."""
        text = kubectl("kustomize", rig.DEPLOY / "kubernetes/base")
        (self.folder / "base.yaml").write_text(text.replace("ame: fieldmux", f"ame: {name}"))
        podman("play", "kube", self.folder / "base.yaml")
        return podman("ps", "-aq", f"--filter=name={name}-.*-gateway")

    def test_the_base_serves_and_a_second_pod_on_its_node_does_not_start(self):
        gateway = self.play("first")
        self.assertTrue(rig.loops_back(5020, 77))
        self.assert_unprivileged(gateway)
        self.assertIn("scada", [json.loads(line)["source"]
                                for line in podman("logs", gateway).splitlines()])
        probes = re.findall(r"path: (\S+)\s+port: (\d+)", (self.folder / "base.yaml").read_text())
        self.assertEqual([rig.ask(port, path)[0] for path, port in probes], [200, 200])

        second = self.play("second")
        log = rig.settle(lambda: podman("logs", second))
        self.assertIn("Address already in use", log)
        self.assertNotIn("is running", log)

    def test_each_cabinet_has_its_own_node_configuration_state_and_monitor(self):
        if "Kustomize Version" not in kubectl("version", "--client"):
            self.skipTest("this kubectl, like Debian's, is too old for the overlay")
        text = kubectl("kustomize", rig.DEPLOY / "kubernetes/example")
        objects = {(one["kind"], one["metadata"]["name"]): one for one in yaml.safe_load_all(text)}
        for cabinet in ("press", "oven"):
            name = f"fieldmux-{cabinet}"
            spec = objects["Deployment", name]["spec"]
            self.assertEqual((spec["replicas"], spec["strategy"]), (1, {"type": "Recreate"}))
            pod = spec["template"]["spec"]
            self.assertEqual(pod["nodeSelector"], {"kubernetes.io/hostname": f"{cabinet}-cabinet"})
            self.assertEqual(pod["containers"][0]["ports"][0]["hostPort"], 9480)
            config, state = pod["volumes"]
            self.assertIn(f"image: {cabinet}",
                          objects["ConfigMap", config["configMap"]["name"]]["data"]["gateway.yaml"])
            self.assertEqual(state["persistentVolumeClaim"]["claimName"], name)
            self.assertIn(("PersistentVolumeClaim", name), objects)
            labels = spec["template"]["metadata"]["labels"]
            self.assertIn(cabinet, labels.values())
            for selector in (spec, objects["PodMonitor", name]["spec"]):
                self.assertEqual(selector["selector"]["matchLabels"], labels)


class Package(ContainerTest):
    def setUp(self):
        super().setUp()
        # systemd needs CAP_SYS_ADMIN to set up the unit's sandbox.
        podman("run", "-d", "--name=host", "--network=host", "--systemd=always",
               "--cap-add=SYS_ADMIN", engine.SYSTEMD_HOST, "/lib/systemd/systemd")
        rig.settle(lambda: rig.attempt("podman", "exec", "host", "systemctl", "is-active",
                                       "multi-user.target")[0] == 0)

    def shell(self, script):
        return podman("exec", "host", "sh", "-ec", script)

    def unit(self, key):
        return self.shell(f"systemctl show --value -p {key} fieldmux")

    def test_the_service_waits_to_be_asked_and_then_runs_the_demo_plant_on_port_502(self):
        self.assertEqual(self.unit("ActiveState,UnitFileState").split(), ["inactive", "disabled"])
        self.shell("systemctl start fieldmux; fieldmux health")
        self.assertEqual(rig.run("ss", "-Hltn").split()[3::5], ["127.0.0.1:9480"])

        self.shell("fieldmux demo --modbus-port 502 --print-config >/etc/fieldmux/gateway.yaml;"
                   "systemctl reload fieldmux")
        rig.await_devices(9480)
        self.assertTrue(rig.loops_back(502, 99))
        self.assertRegex(self.shell(f"cat /proc/{self.unit('MainPID')}/status"),
                         r"(?s)CapBnd:\s+0+400\n.*Seccomp:\s+2")
        self.shell("systemd-analyze security --threshold=25 fieldmux")

        self.shell("echo 'typo: 1' >>/etc/fieldmux/gateway.yaml; ! systemctl reload fieldmux")
        self.assertIn("unknown key 'typo'",
                      rig.settle(lambda: self.shell("journalctl -q -t fieldmux -p err")))
        self.assertNotIn("is running", self.shell("journalctl -q -t fieldmux -p warning"))
        self.assertEqual(self.unit("NRestarts"), "0")
        self.shell("systemctl stop fieldmux")
        self.assertEqual(self.unit("ExecMainStatus"), "0")

    def test_the_watchdog_replaces_a_process_that_hangs(self):
        self.shell("systemctl start fieldmux; systemctl kill -s STOP fieldmux")
        self.assertEqual(rig.settle(lambda: self.unit("NRestarts,SubState").split(),
                                    ["1", "running"].__eq__), ["1", "running"])
        self.assertIn("Watchdog timeout", self.shell("journalctl -u fieldmux"))

    def test_an_upgrade_keeps_configuration_state_and_process_and_a_purge_keeps_none(self):
        self.shell("""
            cd /etc/fieldmux
            echo 'version: 1
state_dir: state
http: {credentials: credentials}
can_buses: {dnet: {driver: virtual}}
images: {line: {input_bytes: 8, output_bytes: 8}}
endpoints: {scanner: {type: devicenet_master, bus: dnet, image: line, devices: []}}' >gateway.yaml
            """)
        token = self.shell("fieldmux add-token /etc/fieldmux/credentials test 2>/dev/null")
        self.shell("systemctl start fieldmux")
        entry = {"entry": "- {mac: 9, poll: {input: {bytes: 2}}}"}
        self.assertEqual(rig.change(9480, token, "POST", "/endpoints/scanner/devices", entry), 200)

        text = {"text": self.shell("cat /etc/fieldmux/gateway.yaml") + "\n# edited\n"}
        self.assertEqual(rig.change(9480, token, "PUT", "/config", text), 409)
        self.shell("chown -R fieldmux /etc/fieldmux")
        self.assertEqual(rig.change(9480, token, "PUT", "/config", text), 200)

        files = "find /etc/fieldmux /var/lib/fieldmux -type f -exec sha256sum {} +"
        before = self.shell(files), self.unit("MainPID")
        self.assertIn("/var/lib/fieldmux/", before[0])
        self.assertIn("systemctl restart fieldmux", self.shell("dpkg -i /later.deb"))
        self.assertIn("999.0.0", self.shell("dpkg-query -W fieldmux"))
        self.assertEqual((self.shell(files), self.unit("MainPID")), before)
        self.shell("systemctl restart fieldmux")
        self.assertIn('fieldmux_device_up{device="9"', rig.settle(
            lambda: rig.get(9480, "/metrics"), lambda metrics: "fieldmux_device_up" in metrics))

        self.shell("dpkg --remove fieldmux")
        self.assertEqual((self.shell(files), rig.get(9480, "/healthz")), (before[0], ""))
        self.shell("dpkg --purge fieldmux; test ! -e /etc/fieldmux; test ! -e /var/lib/fieldmux")


def main(folder):
    engine.configure(folder)
    engine.build_images(folder)
    engine.leave_the_network()
    unittest.main(verbosity=2)


if __name__ == "__main__":
    engine.in_namespaces(main)
