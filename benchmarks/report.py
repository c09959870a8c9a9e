"""The results as Markdown."""

import math
import os
import platform
from dataclasses import astuple

import numpy as np

from benchmarks.race import Entry, Measurement
from benchmarks.scoring import ERROR_NAMES
from benchmarks.workloads import Workload

HEADINGS = ["Forest", "Time (s)", "Ratio", "Peak (MB)", "Ratio", "Rise (MB)", "Error", "Ratio"]
NOTHING = Measurement(math.nan, math.nan, math.nan, math.nan)


def preamble(versions: dict[str, str | None], repeats: int, scale: float) -> str:
    present = [f"{name} ({version})" for name, version in versions.items() if version]
    missing = [name for name, version in versions.items() if not version]
    return (
        f"Medians of {repeats} at scale {scale:g}, on {platform.system()} {platform.machine()} "
        f"with {os.cpu_count()} processors. Ratios are to rfsrc's first row in each table.\n\n"
        f"Installed: {', '.join(present) or 'none'}. Missing: {', '.join(missing) or 'none'}.\n"
    )


def section(workload: Workload, entries: list[Entry]) -> str:
    """A workload's settings, table and notes."""
    ours = [entry for entry in entries if entry.peer.name == "rfsrc"]
    rows, ratios = [HEADINGS, ["---", *["--:"] * (len(HEADINGS) - 1)]], []
    for entry in entries:
        baseline = _median(next(x for x in ours if x.case is entry.case or not workload.by_case))
        rows.append(_cells(entry, baseline))
        ratios += [_median(entry).seconds / baseline.seconds] * (entry.peer.name != "rfsrc")
    table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    notes = "\n".join(note for entry in entries if (note := _note(entry)))
    if workload.by_case and ratios:
        notes += f"\n- The geometric mean of the ratios is {np.exp(np.log(ratios).mean()):.1f}."
    return "\n\n".join(filter(None, [f"### {workload.title}", _settings(workload), table, notes]))


def _settings(workload: Workload) -> str:
    described = [
        {
            "n": case.train.n,
            "p": case.train.p,
            **({"new rows": case.new_rows} if case.new_rows else {}),
            "ntree": case.job.ntree,
            "mtry": case.job.mtry,
            "nodesize": case.job.nodesize,
            "nsplit": case.job.nsplit,
            "cores": case.job.threads,
        }
        for case in workload.cases
    ]
    shared = ", ".join(
        f"{name} = {value:,}"
        for name, value in described[0].items()
        if all(other[name] == value for other in described)
    )
    job = workload.cases[0].job
    if job.task == "read":
        return f"{workload.cases[0].train.n:,} rows of {workload.cases[0].train.p + 2} columns."
    rows = "on the new rows" if job.task == "predict" else "out of bag"
    return f"{shared}. Error: {ERROR_NAMES[job.family]}, {rows}."


def _median(entry: Entry) -> Measurement:
    if entry.failure:
        return NOTHING
    return Measurement(*np.median([astuple(one) for one in entry.measurements], axis=0))


def _cells(entry: Entry, baseline: Measurement) -> list[str]:
    own = _median(entry)
    figures = [
        (own.seconds, ".3g"),
        (own.seconds / baseline.seconds, ".2f"),
        (own.peak_bytes / 1e6, ",.0f"),
        (own.peak_bytes / baseline.peak_bytes, ".2f"),
        (own.rise_bytes / 1e6, ",.0f"),
        (own.error, ".4f"),
        (own.error / baseline.error, ".3f"),
    ]
    return [entry.name, *("-" if math.isnan(x) else format(x, style) for x, style in figures)]


def _note(entry: Entry) -> str:
    remarks = [entry.failure] if entry.failure else entry.peer.unmatched(entry.case.job)
    return f"- {entry.name} {'; '.join(remarks)}." if remarks else ""
