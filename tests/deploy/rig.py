"""What the tests of deploy/ share."""
import contextlib
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.parse
import urllib.request
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
DEPLOY = SOURCE / "deploy"
BUILD = Path(os.environ.get("FIELDMUX_BUILD", SOURCE / "build"))
FIELDMUX = Path(os.environ.get("FIELDMUX_BINARY", BUILD / "fieldmux"))
PATIENCE_SECONDS = 90

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def skip_all(reason):
    print(f"Skipped: {reason}")
    sys.exit(77)


def need(*programs):
    for program in programs:
        if not shutil.which(program):
            skip_all(f"{program} is missing; ./dev test --all installs it")


def attempt(*command, timeout=180, **options):
    """The exit code, and stdout with stderr."""
    done = subprocess.run([str(word) for word in command], stdout=subprocess.PIPE, text=True,
                          stderr=subprocess.STDOUT, timeout=timeout, **options)
    return done.returncode, done.stdout


def run(*command, **options):
    code, output = attempt(*command, **options)
    assert code == 0, f"{' '.join(map(str, command))} gave {code}:\n{output[-6000:]}"
    return output


@contextlib.contextmanager
def running(*command):
    with subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL,
                          stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def free_port():
    """No other test gets the port of a bound socket, yet a server may listen there."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


@contextlib.contextmanager
def demo(program=FIELDMUX):
    """Gives the Modbus port and the HTTP port, once all of the demo's devices are up."""
    with free_port() as modbus, free_port() as http:
        with running(program, "demo", "--modbus-port", modbus, "--http-port", http) as process:
            await_devices(http)
            yield modbus, http
    assert process.returncode == 0, f"the demo ended with {process.returncode}"


def settle(read, is_good=bool):
    """The first value of `read` that is good, or its last one."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not is_good(value := read()) and time.monotonic() < deadline:
        time.sleep(0.25)
    return value


def ask(port, path, **request):
    """The status and the body; 0 and "" when nothing answers."""
    try:
        with _direct.open(urllib.request.Request(f"http://127.0.0.1:{port}{path}", **request),
                          timeout=30) as reply:
            return reply.status, reply.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return 0, ""


def get(port, path):
    return ask(port, path)[1]


def change(port, token, method, route, body):
    """The status of a call of the gateway's API."""
    return ask(port, "/api/v1" + route, method=method, data=json.dumps(body).encode(),
               headers={"Authorization": f"Bearer {token}", "Content-Type": "application/json"})[0]


def await_devices(port):
    states = settle(lambda: re.findall(r"^fieldmux_device_up.* (\d)$", get(port, "/metrics"), re.M),
                    lambda found: set(found) == {"1"})
    assert set(states) == {"1"}, f"the devices' states are {states}"


def prometheus(port, route, **parameters):
    """The data of an answer; empty while the server is starting."""
    text = get(port, f"/api/v1/{route}?{urllib.parse.urlencode(parameters)}")
    if not text.startswith("{"):
        return {}
    answer = json.loads(text)
    assert answer["status"] == "success", f"{parameters}: {answer}"
    return answer["data"]


def query(port, expression):
    series = prometheus(port, "query", query=expression).get("result", [])
    return [one["value"][1] for one in series]


def loops_back(port, value):
    """Whether a value that mbpoll writes to register 0 comes back in input register 0."""
    mbpoll = ("mbpoll", "-1", "-0", "-r", "0", "-p", port)

    def write_and_read():
        attempt(*mbpoll, "-t", "4", "127.0.0.1", value)
        return re.search(rf"\[0\]:\s+{value}\b", attempt(*mbpoll, "-t", "3", "127.0.0.1")[1])

    return bool(settle(write_and_read))
