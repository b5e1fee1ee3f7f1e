"""Prints what is wrong with the manual. Usage: docs_check.py SOURCE_FOLDER FIELDMUX"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

root, fieldmux = Path(sys.argv[1]), sys.argv[2]
tests = {
    ".".join(names)
    for file in root.glob("tests/*/**/*.cpp")
    for names in re.findall(r"TEST\w*\((\w+),\s*(\w+)\)", file.read_text())
}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


examples = 0
for page in [root / "README.md", *sorted(root.glob("docs/*.md"))]:
    text = page.read_text()
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            print(f"{page.name}: there is no {path}#{anchor}")
    for name in set(re.findall(r"`([A-Z][a-z]\w+\.[A-Z]\w{12,})`", text)) - tests:
        print(f"{page.name}: there is no test {name}")
    for table in re.findall(r"\| Held by \|\n.*\n((?:\|.*\n)+)", text):
        for row in table.splitlines():
            named = set(re.findall(r"`(\w+\.\w+)`", row.split("|")[-2]))
            if not named or named - tests:
                print(f"{page.name}: {named - tests or 'nothing'} is no test, in {row[:50]}")
    for example in re.findall(r"^```yaml\n(.*?)^```", text, re.M | re.S):
        # One that names other files, or is only a part of a configuration, cannot be checked.
        if not re.search(r"^endpoints:", example, re.M) or re.search(r"eds:|credentials:", example):
            continue
        examples += 1
        with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
            file.write(example)
            file.flush()
            result = subprocess.run([fieldmux, "check", file.name], capture_output=True, text=True)
        if result.returncode != 0:
            print(f"{page.name}: {result.stderr}")
print(f"{examples} examples checked")
