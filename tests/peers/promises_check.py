"""Prints what the first release offered and this one does not.

Usage: promises_check.py SOURCE_FOLDER FIELDMUX [--list]
With --list it prints all that is offered now, as tests/data/first_release/names.txt has it.
"""

import re
import subprocess
import sys
from pathlib import Path

import yaml

root, fieldmux = Path(sys.argv[1]), sys.argv[2]
release = root / "tests/data/first_release"


def run(*arguments):
    return subprocess.run([fieldmux, *arguments], capture_output=True, text=True)


def flags(*command):
    page = run(*command, "--help").stdout
    for line in re.findall(r"^  (-\S+)", page, re.M):
        for flag in re.findall(r"--[a-z][a-z0-9-]*", line):
            yield " ".join(["flag", *command, flag])
    # A list of subcommands is followed by notes and examples, which start with the program's name.
    listed = page.partition("\nSubcommands:\n")[2]
    for name in re.findall(r"^  ([a-z-]+)   +[A-Z]", listed, re.M):
        yield from flags(*command, name)


def in_sources(pattern, *folders):
    return {name for folder in folders for file in (root / folder).rglob("*.[ch]pp")
            for name in re.findall(pattern, file.read_text())}


def offered():
    yield from flags()
    # Another test holds this description to the routes that the program serves.
    paths = yaml.safe_load((root / "app/api/openapi.yaml").read_text())["paths"]
    for path, methods in paths.items():
        yield from (f"route {verb.upper()} {path}" for verb in methods if verb != "parameters")
    yield from ("metric " + name for name in in_sources(r'"(fieldmux_\w+)"', "actors", "app", "io"))
    yield from ("key " + name for name in in_sources(r'(?:\[|required\()"(\w+)"', "config"))


now = set(offered())
if "--list" in sys.argv:
    sys.exit(print("\n".join(sorted(now))))
promised = (release / "names.txt").read_text().splitlines()
for name in sorted(set(promised) - now):
    print(f"there is no {name}")
files = sorted(release.glob("*.yaml"))
for file in files:
    result = run("check", file)
    if result.returncode != 0:
        print(result.stderr)
print(f"{len(promised)} names and {len(files)} configurations checked")
