"""Race rfsrc against every installed peer, and print the results as Markdown."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks import report
from benchmarks.duels import PEER_PYTHON, has_package
from benchmarks.launch import Launcher
from benchmarks.peers import PEERS
from benchmarks.race import race
from benchmarks.workloads import workloads


def main() -> int:
    """The exit status is 1 if rfsrc itself gave no result somewhere."""
    options = _parse_arguments()
    with tempfile.TemporaryDirectory() as scratch:
        wheel = options.wheel and Path(scratch, options.wheel.name)
        if wheel:
            shutil.unpack_archive(options.wheel, wheel, "zip")
        return _run(options, Launcher(options.peer_python, options.timeout, wheel))


def _run(options: argparse.Namespace, launcher: Launcher) -> int:
    catalogue = workloads(options.scale, options.threads)
    chosen = [catalogue[name] for name in options.workloads or catalogue]
    versions = {
        name: launcher.version(peer)
        for name, peer in PEERS.items()
        if name in ("rfsrc", *options.peers) and any(name in work.peers for work in chosen)
    }
    print(report.preamble(versions, options.repeats, options.scale), flush=True)
    failed = False
    for workload in chosen:
        if workload.needs and not has_package(options.peer_python, workload.needs):
            print(f"### {workload.title}\n\nIt needs {workload.needs}.\n")
            continue
        peers = [PEERS[name] for name in workload.peers if versions.get(name)]
        entries = race(workload, peers, launcher, options.repeats)
        print(report.section(workload, entries), end="\n\n", flush=True)
        failed |= any(entry.failure for entry in entries if entry.peer.name == "rfsrc")
    return int(failed)


def _parse_arguments() -> argparse.Namespace:
    names = list(workloads(scale=1, threads=1))
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("workloads", nargs="*", metavar="workload", help=f"{', '.join(names)} (default: all)")
    add(
        "--peers",
        type=lambda text: text.split(","),
        default=list(PEERS),
        help=f"any of {','.join(PEERS)} (default: all); rfsrc always runs",
    )
    add("--repeats", type=int, default=3, help="processes for each contestant (default: 3)")
    add("--scale", type=float, default=1.0, help="multiplies the size of the data (default: 1)")
    add("--threads", type=int, default=2, help="threads for each contestant (default: 2)")
    add("--timeout", type=float, default=900, help="seconds that a process gets (default: 900)")
    add(
        "--peer-python",
        default=PEER_PYTHON,
        help="the interpreter that has the Python peers (default: RFSRC_PEER_PYTHON, or this one)",
    )
    add("--wheel", type=Path, help="a wheel for this machine, for the workload of that name")
    options = parser.parse_args()
    for kind, asked, known in (
        ("workload", options.workloads, names),
        ("peer", options.peers, list(PEERS)),
    ):
        if unknown := [name for name in asked if name not in known]:
            parser.error(f"there is no {kind} {unknown[0]!r}; choose from {', '.join(known)}")
    for name in ("repeats", "scale", "threads", "timeout"):
        if not getattr(options, name) > 0:
            parser.error(f"--{name} must be positive; got {getattr(options, name)}")
    interpreter = shutil.which(options.peer_python)
    if interpreter is None:
        parser.error(f"--peer-python must be an interpreter; got {options.peer_python!r}")
    options.peer_python = str(Path(interpreter).absolute())
    return options


if __name__ == "__main__":
    sys.exit(main())
