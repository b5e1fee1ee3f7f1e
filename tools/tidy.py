#!/usr/bin/python3
"""Runs clang-tidy over a compilation database that was made for clang.

Usage: tidy.py BUILD_FOLDER [PATH...]

One run takes seconds a file, so a pass is remembered under a hash of everything that
could change it: the tool, its settings, the command, and every file that the source includes.
"""

import hashlib
import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

# This version skips system headers, which makes it three times as fast as Debian 12's default.
TIDY = "clang-tidy-22"
ROOT = Path(__file__).resolve().parent.parent
PASSES = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "fieldmux" / "tidy"


@cache
def file_digest(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()


@cache
def tool_digest() -> bytes:
    version = subprocess.check_output([TIDY, "--version"])
    return version + file_digest(str(ROOT / ".clang-tidy"))


def fingerprint(entry: dict[str, str]) -> str:
    command = shlex.split(entry["command"])
    output = command.index("-o")
    del command[output:output + 2]
    command.remove("-c")
    # Without its precompiled form, a header's own includes are listed too.
    if "-include-pch" in command:
        option = command.index("-include-pch")
        del command[option - 1:option + 3]
    rule = subprocess.check_output([*command, "-M"], cwd=entry["directory"], text=True)
    digest = hashlib.sha256(tool_digest() + " ".join(command).replace(str(ROOT), "").encode())
    for path in shlex.split(rule.replace("\\\n", " "))[1:]:
        digest.update(file_digest(os.path.join(entry["directory"], path)))
    return digest.hexdigest()


def passes(build: str, entry: dict[str, str]) -> bool:
    try:
        record = PASSES / fingerprint(entry)
    except subprocess.CalledProcessError:
        return False
    if record.exists():
        return True
    result = subprocess.run([TIDY, "--quiet", "-p", build, entry["file"]],
                            capture_output=True, text=True, check=False)
    if result.returncode != 0:
        print(result.stdout + result.stderr, flush=True)
        return False
    record.touch()
    return True


def precompile(entry: dict[str, str]) -> None:
    subprocess.run(shlex.split(entry["command"]), cwd=entry["directory"], check=True)


def main(build: str, paths: list[str]) -> int:
    wanted = [Path(path).resolve() for path in paths] or [ROOT]
    database = json.loads((Path(build) / "compile_commands.json").read_text())
    headers = [entry for entry in database if "-emit-pch" in entry["command"]]
    entries = [
        entry for entry in database
        if any(Path(entry["file"]).is_relative_to(path) for path in wanted)
        and not Path(entry["file"]).is_relative_to(Path(build).resolve())
    ]
    PASSES.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(int(os.environ.get("JOBS", os.cpu_count() or 1))) as pool:
        list(pool.map(precompile, headers))
        results = list(pool.map(lambda entry: passes(build, entry), entries))
    print(f"clang-tidy: {results.count(True)} of {len(results)} files are clean")
    return 0 if results and all(results) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
