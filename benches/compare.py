#!/usr/bin/env python3
"""Makes the tables and the chart of the README and docs/benchmarks.md.

The input is folders of files, such as corpus.py fetches. The script first prints the size of each
file with each tool. It then joins a folder's files into one input, in memory if /dev/shm exists.
Every round copies that input, compresses it and restores it, and compares the result with the
original. The medians are printed as Markdown, and can be drawn as a chart.
"""

import argparse
import filecmp
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from html import escape
from itertools import pairwise
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Each tool's levels from the quickest up, the colour of its curve, and the options that all its levels get.
LADDERS = {
    "huff": (["--fast", "-1", "-3", "-6", "-9", "-12", "-19", "-20", "-22"], "#0550ae", []),
    "gzip": (["-1", "-6", "-9"], "#57606a", []),
    "zstd": ([f"-{number}" for number in range(1, 23)], "#bc4c00", ["-T0", "--ultra"]),
    "xz": (["-1", "-3", "-6", "-9"], "#1a7f37", ["-T0"]),
}
# The highest number of each of huff's levels, and the number in LADDERS that stands for that level.
RUNGS = {1: 1, 3: 3, 6: 6, 9: 9, 15: 12, 19: 19, 20: 20, 22: 22}
# The levels of zstd that appear only in the comparison by number, and not in the chart or the tables of speeds.
UNLISTED = [f"zstd -{number}" for number in range(1, 23) if number not in (1, 3, 6, 9, 12, 15, 19, 22)]
# The tools in the tables of each file's size, and in the summary.
SIZED = ["huff -3", "huff -6", "huff -12", "huff -22", "gzip -6", "zstd -3", "zstd -12", "xz -6"]
SUMMARIZED = ["huff -1", "zstd -1", "huff -6", "zstd -6", "gzip -6", "huff -22", "xz -6"]
# The speeds on the chart's scales, in MB/s, for compressing and for restoring.
SCALES = [[1, 3, 10, 30, 100, 300, 1000, 3000], [10, 30, 100, 300, 1000, 3000]]
# Most levels of a tool restore at about the same speed, so only these are labelled in the plots of restoring.
LABELLED = ["huff --fast", "huff -1", "huff -3", "huff -19", "huff -22", "gzip -1", "gzip -9", "zstd -1", "zstd -22", "xz -1", "xz -9"]


@dataclass
class Result:
    name: str
    percent: float
    # For compressing and for restoring.
    speeds: list[float]
    copies: list[float]


@dataclass
class Box:
    """A rectangle of the chart, by its centre and size."""

    x: float
    y: float
    width: float
    height: float

    def overlap(self, other: "Box") -> float:
        across = (self.width + other.width) / 2 - abs(self.x - other.x)
        down = (self.height + other.height) / 2 - abs(self.y - other.y)
        return max(across, 0) * max(down, 0)


def seconds(command: list[str], source: Path, target: Path) -> float:
    """cp and our commands are given the two names. The others are filters."""
    target.unlink(missing_ok=True)
    options = ["-i", str(source), "-o", str(target)]
    names = {"cp": options[1::2], "huff": options, "dehuff": options}.get(Path(command[0]).name, [])
    with open(source, "rb") as stdin, open(os.devnull if names else target, "wb") as stdout:
        start = time.perf_counter()
        subprocess.run([*command, *names], stdin=stdin, stdout=stdout, check=True)
        return time.perf_counter() - start


def tools(binaries: Path) -> dict[str, tuple[list[str], list[str]]]:
    """The commands that compress and restore, for each level of each tool."""
    found = {}
    for tool, (levels, _, options) in LADDERS.items():
        program, unpack = (str(binaries / tool), [str(binaries / "dehuff")]) if tool == "huff" else (tool, [tool, "-d", *options])
        if not shutil.which(program):
            print(f"{program} is not installed, and is left out", file=sys.stderr)
            continue
        for level in levels:
            found[f"{tool} {level}"] = ([program, level, *options], unpack)
    return found


def measure(commands: dict[str, tuple[list[str], list[str]]], original: Path, rounds: int, budget: float) -> list[Result]:
    """The tools take turns. One that has compressed for `budget` seconds in all only restores from then on."""
    back, size = original.with_name("back"), original.stat().st_size
    copies = []
    times: dict[str, tuple[list[float], list[float]]] = {name: ([], []) for name in commands}
    for _ in range(rounds):
        for name, (pack, unpack) in commands.items():
            packed, (packing, unpacking) = original.with_name(name), times[name]
            copies.append(seconds(["cp"], original, back))
            if sum(packing) < budget:
                packing.append(seconds(pack, original, packed))
            unpacking.append(seconds(unpack, packed, back))
            if not filecmp.cmp(original, back, shallow=False):
                sys.exit(f"{name} changed the data")
    results = []
    for name, ways in times.items():
        medians = [statistics.median(way) for way in ways]
        percent = 100 * original.with_name(name).stat().st_size / size
        results.append(Result(name, percent, [size / 1e6 / it for it in medians], [it / statistics.median(copies) for it in medians]))
        original.with_name(name).unlink()
    return results


def print_sizes(files: list[Path], packers: dict[str, list[str]], packed: Path) -> None:
    print("\n| File | " + " | ".join(f"`{name}`" for name in packers) + " |\n|---|" + "--:|" * len(packers))
    table = []
    for path in files:
        percents = []
        for pack in packers.values():
            seconds(pack, path, packed)
            percents.append(100 * packed.stat().st_size / path.stat().st_size)
        table.append((f"`{path.name}`", percents))
    table.append(("Geometric mean", [statistics.geometric_mean(it) for it in zip(*(row for _, row in table))]))
    for name, percents in table:
        print(f"| {name} | " + " | ".join(f"**{it:.1f}**" if it == min(percents) else f"{it:.1f}" for it in percents) + " |")


def megabytes(speed: float) -> str:
    return f"{speed:,.{0 if speed >= 10 else 1}f} MB/s"


def listed(results: list[Result]) -> list[Result]:
    return [it for it in results if it.name not in UNLISTED]


def print_table(title: str, results: list[Result]) -> None:
    print(f"\n{title}\n\n| | size | compress | × cp's time | restore | × cp's time |\n|---|--:|--:|--:|--:|--:|")
    for it in listed(results):
        ways = " | ".join(f"{megabytes(speed)} | {copies:,.1f}" for speed, copies in zip(it.speeds, it.copies))
        print(f"| `{it.name}` | {it.percent:.1f} % | {ways} |", flush=True)


def print_beside_zstd(folders: dict[str, list[Result]]) -> None:
    """Prints `huff -N` as a multiple of `zstd -N` for each N, in bold where zstd wins."""
    named = [{it.name: it for it in results} for results in folders.values()]
    if not all("zstd -1" in it for it in named):
        return
    print("\n| N | " + " | ".join(f"{folder}: size | compress | restore" for folder in folders) + " |")
    print("|--:|" + "--:|" * 3 * len(folders))
    for number in range(1, 23):
        rung, cells = next(level for highest, level in RUNGS.items() if number <= highest), []
        for results in named:
            ours, theirs = results[f"huff -{rung}"], results[f"zstd -{number}"]
            size, speeds = ours.percent / theirs.percent, [a / b for a, b in zip(ours.speeds, theirs.speeds)]
            cells += [f"**{size:.2f}**" if size > 1 else f"{size:.2f}", *(f"**{it:.2f}**" if it < 1 else f"{it:.1f}" for it in speeds)]
        print(f"| {number} | " + " | ".join(cells) + " |")


def print_summary(folders: dict[str, list[Result]]) -> None:
    """Prints the geometric means over the folders."""
    print("\n| | Size | Compress | Restore |\n|---|--:|--:|--:|")
    for name in SUMMARIZED:
        rows = [[it.percent, *it.speeds] for results in folders.values() for it in results if it.name == name]
        if rows:
            percent, packing, unpacking = (statistics.geometric_mean(it) for it in zip(*rows))
            print(f"| `{name}` | {percent:.1f} % | {megabytes(packing)} | {megabytes(unpacking)} |")


def print_start_up(binaries: Path, original: Path) -> None:
    small, packed = original.with_name("small"), original.with_name("packed")
    with open(original, "rb") as source:
        small.write_bytes(source.read(4096))
    commands = [[str(binaries / "huff")], ["gzip"]]
    times = [[seconds(command, small, packed) for command in commands] for _ in range(500)]
    ours, theirs = (1000 * statistics.median(column) for column in zip(*times))
    print(f"\nThe first 4 KiB: huff {ours:.2f} ms, gzip {theirs:.2f} ms, ratio {ours / theirs:.2f}")


def place_label(point: tuple[float, float], text: str, taken: list[Box]) -> tuple[float, float]:
    """The centre for the label of a `point`: the nearest spot that overlaps the least of what is `taken`. It adds the label to that."""
    width, height = 5.5 * len(text) + 2, 10
    steps = [(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1)]
    boxes = [
        Box(point[0] + across * (width / 2 + gap), point[1] + down * (height / 2 + gap), width, height)
        for gap in (4, 9)
        for across, down in steps
    ]
    taken.append(min(boxes, key=lambda box: sum(box.overlap(other) for other in taken)))
    return taken[-1].x, taken[-1].y


def panel(title: str, results: list[Result], way: int) -> list[str]:
    """One plot of 500 by 300: percent across, and speed upward on a logarithmic scale."""
    # Plain Huffman coding would squeeze all else into a corner, so a point that is far out stands at the edge.
    percents = sorted(it.percent for it in results)
    step = 2 if percents[-2] - percents[0] < 18 else 5
    low, high = step * int(percents[0] // step), step * int(percents[-2] // step + 2)

    def x(percent: float) -> float:
        return 50 + 410 * (min(percent, high) - low) / (high - low)

    def y(speed: float) -> float:
        slowest, *_, fastest = SCALES[way]
        return 250 - 210 * math.log(max(speed, slowest) / slowest, fastest / slowest)

    parts = [f'<text x="50" y="22" font-weight="bold">{escape(title)}, MB/s</text>']
    for speed in SCALES[way]:
        parts.append(f'<path d="M50 {y(speed):.0f}H460" stroke="#d8dee4"/>')
        parts.append(f'<text x="44" y="{y(speed) + 4:.0f}" text-anchor="end">{speed}</text>')
    for percent in range(low, high, step):
        parts.append(f'<text x="{x(percent):.0f}" y="272" text-anchor="middle">{percent} %</text>')
    parts.append('<text x="255" y="290" text-anchor="middle">size (up and left is better)</text>')
    curves = {
        tool: [(x(it.percent), y(it.speeds[way])) for it in results if it.name.split()[0] == tool and it.percent <= high] for tool in LADDERS
    }
    # Labels keep clear of the points, the two scales, and the curves.
    taken = [Box(x(it.percent), y(it.speeds[way]), 7, 7) for it in results] + [Box(23, 150, 46, 300), Box(250, 270, 500, 16)]
    for (x0, y0), (x1, y1) in (pair for points in curves.values() for pair in pairwise(points)):
        steps = int(math.hypot(x1 - x0, y1 - y0) / 2)
        taken += [Box(x0 + (x1 - x0) * at / steps, y0 + (y1 - y0) * at / steps, 2, 1) for at in range(steps)]
    for index, (tool, (_, colour, _)) in enumerate(LADDERS.items()):
        levels = [it for it in results if it.name.split()[0] == tool]
        curve = " ".join(f"{left:.0f},{top:.0f}" for left, top in curves[tool])
        parts.append(f'<text x="{300 + 42 * index}" y="22" fill="{colour}" font-weight="bold">{tool}</text>')
        parts.append(f'<polyline points="{curve}" fill="none" stroke="{colour}" stroke-width="1.5"/>')
        for it in levels:
            left, top, level = x(it.percent), y(it.speeds[way]), it.name.removeprefix(tool).strip()
            label = level if it.percent <= high else f"{level}, {it.percent:.0f} % →"
            parts.append(f'<circle cx="{left:.0f}" cy="{top:.0f}" r="3" fill="{colour}"/>')
            if way == 1 and it.name not in LABELLED:
                continue
            left, top = place_label((left, top), label, taken)
            parts.append(f'<text x="{left:.0f}" y="{top + 3.5:.0f}" fill="{colour}" font-size="10" text-anchor="middle">{label}</text>')
    return parts


def chart(folders: dict[str, list[Result]]) -> str:
    height, font = 300 * len(folders), 'font-family="sans-serif" font-size="12" fill="#1f2328"'
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="1000" height="{height}" viewBox="0 0 1000 {height}" {font}>',
        '<rect width="100%" height="100%" rx="8" fill="#fff"/>',
    ]
    for row, (folder, results) in enumerate(folders.items()):
        for way, verb in enumerate(("compress", "restore")):
            lines += [f'<g transform="translate({500 * way} {300 * row})">', *panel(f"{folder}: {verb}", listed(results), way), "</g>"]
    return "\n".join([*lines, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release", help="where huff and dehuff are")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--budget", type=float, default=3, help="the seconds after which a tool compresses no more")
    parser.add_argument("--sizes-only", action="store_true", help="time nothing")
    parser.add_argument("--chart", type=Path, help="write an SVG chart here")
    args = parser.parse_args()

    folders, commands = {}, tools(args.bin.resolve())
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.path.isdir("/dev/shm") else None) as work:
        original = Path(work, "original")
        for folder in args.folders:
            files = [path for path in sorted(folder.iterdir()) if path.is_file() and path.stat().st_size > 0]
            if not files:
                sys.exit(f"{folder} holds no data")
            print_sizes(files, {name: commands[name][0] for name in SIZED if name in commands}, Path(work, "packed"))
            if not args.sizes_only:
                name, size = folder.resolve().name, original.write_bytes(b"".join(path.read_bytes() for path in files))
                folders[name] = measure(commands, original, args.rounds, args.budget)
                print_table(f"{name}, {size / 1e6:.0f} MB:", folders[name])
        if not folders:
            return
        print_beside_zstd(folders)
        print_summary(folders)
        if shutil.which("gzip"):
            print_start_up(args.bin.resolve(), original)
    if args.chart:
        args.chart.write_text(chart(folders))


if __name__ == "__main__":
    main()
