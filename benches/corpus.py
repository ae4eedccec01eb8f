#!/usr/bin/env python3
"""Fetches the benchmark's files from public packages, as corpus.tsv lists them. It needs Debian 12, and pip.

Each file is a range of one member of a package, unpacked if that is compressed. With no member it is a range
of the package's whole tar. Nothing is installed or run.
"""

import argparse
import bz2
import csv
import gzip
import hashlib
import io
import subprocess
import sys
import tarfile
import tempfile
import urllib.request
import zipfile
from functools import lru_cache
from pathlib import Path

LIST = Path(__file__).with_suffix(".tsv")


@lru_cache(maxsize=1)
def download(package: str) -> bytes:
    """The tar of `deb:NAME`, the zip of `pypi:NAME==VERSION`, or the archive at a URL."""
    kind, name = package.split(":", 1)
    commands = {
        "deb": ["apt-get", "download", "-qq", name],
        "pypi": [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary", ":all:", name],
    }
    if kind not in commands:
        with urllib.request.urlopen(package) as response:
            return bytes(response.read())
    with tempfile.TemporaryDirectory() as work:
        subprocess.run(commands[kind], cwd=work, check=True)
        [file] = Path(work).iterdir()
        return subprocess.check_output(["dpkg-deb", "--fsys-tarfile", file]) if kind == "deb" else file.read_bytes()


def extract(package: str, member: str) -> bytes:
    archive = download(package)
    if not member:
        return archive
    if package.startswith("pypi:"):
        content = zipfile.ZipFile(io.BytesIO(archive)).read(member)
    else:
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            file = tar.extractfile(member)
            if file is None:
                sys.exit(f"{member} in {package} is not a file")
            content = file.read()
    if member.endswith(".gz"):
        return gzip.decompress(content)
    return bz2.decompress(content) if member.endswith(".bz2") else content


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the files go; those that are there already are kept")
    folder = parser.parse_args().folder
    with open(LIST, newline="") as table:
        for row in csv.DictReader(table, delimiter="\t"):
            path = folder / row["file"]
            if not path.exists():
                content = extract(row["package"], row["member"])[int(row["start"]) :][: int(row["bytes"])]
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
            if hashlib.sha256(path.read_bytes()).hexdigest() != row["sha256"]:
                print(f"{path} is not the file that was measured; its package may have been updated", file=sys.stderr)


if __name__ == "__main__":
    main()
