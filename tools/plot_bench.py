#!/usr/bin/python3
"""Draws the plots of docs/performance.md from the output of `./dev bench`.

Usage: plot_bench.py OUTPUT_FILE FOLDER
"""

import re
import sys
from html import escape
from pathlib import Path

# A benchmark's figures, by the words in front of them.
Figures = dict[str, float]
Panel = tuple[str, Figures]

SERVERS = ["fieldmux", "the bare loop", "libmodbus", "pymodbus"]
WIDTH, LABEL_WIDTH, BAR_WIDTH, ROW = 660, 210, 360, 22


def read_run(text: str) -> dict[str, Figures]:
    run: dict[str, Figures] = {}
    figures: Figures = {}
    for line in text.splitlines():
        if re.fullmatch(r"\w+", line):
            figures = run.setdefault(line, {})
        elif match := re.match(r"  (\S.*?)  +(-?[\d.]+)", line):
            figures[match[1]] = float(match[2])
    return run


def draw(panels: list[Panel], unit: str, decimals: int) -> str:
    """Each panel has a scale of its own, which starts at zero."""
    shapes = []
    y = 0
    for title, figures in panels:
        y += ROW + 6
        shapes.append(f'<text x="10" y="{y}" font-weight="bold">{escape(title)}</text>')
        for name, value in figures.items():
            y += ROW
            length = BAR_WIDTH * max(value, 0) / max(figures.values())
            colour = "#1f6fb2" if name == "fieldmux" or name.endswith("flooded") else "#9aa5b1"
            shapes += [
                f'<text x="{LABEL_WIDTH - 8}" y="{y}" text-anchor="end">{escape(name)}</text>',
                f'<rect x="{LABEL_WIDTH}" y="{y - 13}" width="{length:.1f}" height="16" '
                f'fill="{colour}"/>',
                f'<text x="{LABEL_WIDTH + length + 6:.1f}" y="{y}">'
                f'{value:,.{decimals}f}{unit}</text>']
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{y + 14}" '
        'font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="white"/>', *shapes, "</svg>\n"])


def servers_in(figures: Figures) -> Figures:
    return {name: figures[name] for name in SERVERS if name in figures}


def lateness_in(figures: Figures, network: str) -> Figures:
    words = f": {network}, 99% lateness,"
    return {name.replace(words, ","): value for name, value in figures.items() if words in name}


def main(output: Path, folder: Path) -> None:
    run = read_run(output.read_text())
    rates = [("64 clients reading 125 registers", servers_in(run["modbus_reads"])),
             ("The same, 16 requests pipelined", servers_in(run["modbus_pipelined"])),
             ("64 clients, half of the requests writes", servers_in(run["modbus_writes"]))]
    latency = [("One client: median round trip", servers_in(run["modbus_one_client"]))]
    lateness = [(f"{network}: 99th percentile of lateness",
                 lateness_in(run["field_under_flood"], network))
                for network in ("DeviceNet", "EtherNet/IP")]
    (folder / "bench-rates.svg").write_text(draw(rates, "/s", 0))
    (folder / "bench-latency.svg").write_text(draw(latency, " us", 1))
    (folder / "bench-lateness.svg").write_text(draw(lateness, " ms", 2))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
