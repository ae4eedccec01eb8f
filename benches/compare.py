#!/usr/bin/env python3
"""Makes the tables and the chart of docs/benchmarks.md, from folders of files.

First comes the size of each file with each tool. Then a folder's files are joined and repeated into one
large input, in memory where /dev/shm exists. Every round copies it, compresses it and restores it, and the
result is compared with the original. The medians are printed as Markdown, and can be drawn as a chart.
"""

import argparse
import filecmp
import hashlib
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
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PEERS = ["gzip -6", "lz4 -1", "zstd -1 -T0", "zstd -3 -T0", "zstd -9 -T0", "xz -6 -T0"]
SIZED = ["huff -1", "huff", "huff --best", "gzip -6", "zstd -3 -T0", "zstd -9 -T0", "xz -6 -T0"]


@dataclass
class Result:
    name: str
    percent: float
    # For compressing and for restoring.
    speeds: list[float]
    copies: list[float]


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
    found = {}
    for options in (["--fast"], ["-1"], [], ["--best"], ["--classic"]):
        found[" ".join(["huff", *options])] = ([str(binaries / "huff"), *options], [str(binaries / "dehuff")])
    for peer in PEERS:
        words = peer.split()
        if shutil.which(words[0]):
            found[peer] = (words, [words[0], "-d"])
        else:
            print(f"{words[0]} is not installed, and is left out", file=sys.stderr)
    return found


def measure(name: str, pack: list[str], unpack: list[str], original: Path, rounds: int) -> Result:
    packed, back = original.with_name("packed"), original.with_name("back")
    times = []
    for _ in range(rounds):
        times.append((seconds(["cp"], original, back), seconds(pack, original, packed), seconds(unpack, packed, back)))
        if not filecmp.cmp(original, back, shallow=False):
            sys.exit(f"{name} changed the data")
    size = original.stat().st_size
    return Result(
        name,
        100 * packed.stat().st_size / size,
        [size / 1e6 / statistics.median(run[way] for run in times) for way in (1, 2)],
        [statistics.median(run[way] / run[0] for run in times) for way in (1, 2)],
    )


def print_sizes(files: list[Path], packers: dict[str, list[str]], packed: Path) -> None:
    """Also warns of a file that has the name of a listed one, and other content."""
    rows = [line.split("\t") for line in (ROOT / "docs/benchmark-files.tsv").read_text().splitlines()]
    listed = {Path(row[0]).name: row[2] for row in rows}
    print("\n| File | " + " | ".join(f"`{name}`" for name in packers) + " |\n|---|" + "--:|" * len(packers))
    table = []
    for path in files:
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        if listed.get(path.name, digest) != digest:
            print(f"{path} is not the file that is listed", file=sys.stderr)
        percents = []
        for pack in packers.values():
            seconds(pack, path, packed)
            percents.append(100 * packed.stat().st_size / path.stat().st_size)
        table.append((f"`{path.name}`", percents))
    table.append(("Geometric mean", [statistics.geometric_mean(it) for it in zip(*(row for _, row in table))]))
    for name, percents in table:
        print(f"| {name} | " + " | ".join(f"**{it:.1f}**" if it == min(percents) else f"{it:.1f}" for it in percents) + " |")


def print_table(title: str, results: list[Result]) -> None:
    print(f"\n{title}\n\n| | size | compress | × cp's time | restore | × cp's time |\n|---|--:|--:|--:|--:|--:|")
    for it in results:
        ways = " | ".join(f"{speed:,.0f} MB/s | {copies:.2f}" for speed, copies in zip(it.speeds, it.copies))
        print(f"| `{it.name}` | {it.percent:.1f} % | {ways} |", flush=True)


def print_start_up(binaries: Path, original: Path) -> None:
    small, packed = original.with_name("small"), original.with_name("packed")
    with open(original, "rb") as source:
        small.write_bytes(source.read(4096))
    commands = [[str(binaries / "huff")], ["gzip"]]
    times = [[seconds(command, small, packed) for command in commands] for _ in range(500)]
    ours, theirs = (1000 * statistics.median(column) for column in zip(*times))
    print(f"\nThe first 4 KiB: huff {ours:.2f} ms, gzip {theirs:.2f} ms, ratio {ours / theirs:.2f}")


def panel(title: str, results: list[Result], way: int) -> list[str]:
    """One plot of 500 by 300: percent across, and speed upward on a logarithmic scale."""
    low = 10 * (min(it.percent for it in results) // 10)
    high = 10 * (max(it.percent for it in results) // 10 + 1)

    def x(percent: float) -> float:
        return 50 + 310 * (percent - low) / (high - low)

    def y(speed: float) -> float:
        return 255 - 215 * math.log10(max(speed, 1)) / math.log10(5000)

    parts = [f'<text x="50" y="22" font-weight="bold">{escape(title)}, MB/s</text>']
    for speed in (1, 3, 10, 30, 100, 300, 1000, 3000):
        parts.append(f'<path d="M50 {y(speed):.0f}H360" stroke="#d8dee4"/>')
        parts.append(f'<text x="44" y="{y(speed) + 4:.0f}" text-anchor="end">{speed}</text>')
    for percent in range(int(low), int(high) + 1, 10):
        parts.append(f'<text x="{x(percent):.0f}" y="272" text-anchor="middle">{percent} %</text>')
    parts.append('<text x="205" y="290" text-anchor="middle">size (up and left is better)</text>')

    # The names stand in a column, each with a line to its point.
    for rank, it in enumerate(sorted(results, key=lambda it: -it.speeds[way])):
        left, top, line = x(it.percent), y(it.speeds[way]), 45 + 200 * rank / max(len(results) - 1, 1)
        colour = "#0550ae" if it.name.startswith("huff") else "#953800"
        parts.append(f'<path d="M{left:.0f} {top:.0f}L390 {line:.0f}" fill="none" stroke="{colour}" stroke-opacity=".3"/>')
        parts.append(f'<circle cx="{left:.0f}" cy="{top:.0f}" r="4" fill="{colour}"/>')
        parts.append(f'<text x="394" y="{line + 4:.0f}" fill="{colour}">{escape(it.name)}</text>')
    return parts


def chart(folders: dict[str, list[Result]]) -> str:
    height, font = 300 * len(folders), 'font-family="sans-serif" font-size="12" fill="#1f2328"'
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="1000" height="{height}" viewBox="0 0 1000 {height}" {font}>',
        '<rect width="100%" height="100%" rx="8" fill="#fff"/>',
    ]
    for row, (folder, results) in enumerate(folders.items()):
        for way, verb in enumerate(("compress", "restore")):
            lines += [f'<g transform="translate({500 * way} {300 * row})">', *panel(f"{folder}: {verb}", results, way), "</g>"]
    return "\n".join([*lines, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release", help="where huff and dehuff are")
    parser.add_argument("--megabytes", type=int, default=230, help="the least size of the input")
    parser.add_argument("--rounds", type=int, default=9, help="for huff; the slower peers get a third, and gzip and xz one")
    parser.add_argument("--chart", type=Path, help="write an SVG chart here")
    args = parser.parse_args()

    folders, commands, rounds = {}, tools(args.bin.resolve()), {"huff": args.rounds, "xz": 1, "gzip": 1}
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.path.isdir("/dev/shm") else None) as work:
        original = Path(work, "original")
        for folder in args.folders:
            files = [path for path in sorted(folder.iterdir()) if path.is_file() and path.stat().st_size > 0]
            if not files:
                sys.exit(f"{folder} holds no data")
            print_sizes(files, {name: commands[name][0] for name in SIZED if name in commands}, Path(work, "packed"))
            content = b"".join(path.read_bytes() for path in files)
            original.write_bytes(content * math.ceil(args.megabytes * 1e6 / len(content)))
            results = folders[folder.resolve().name] = [
                measure(name, pack, unpack, original, rounds.get(name.split()[0], math.ceil(args.rounds / 3)))
                for name, (pack, unpack) in commands.items()
            ]
            print_table(f"{folder.resolve().name}, {original.stat().st_size / 1e6:.0f} MB", results)
        if shutil.which("gzip"):
            print_start_up(args.bin.resolve(), original)
    if args.chart:
        args.chart.write_text(chart(folders))


if __name__ == "__main__":
    main()
