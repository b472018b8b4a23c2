"""Time butterdesign beside its peers, check that the outputs agree, and print two tables.

    speed.py [wav] [csv] [cascade] [design] [growth]      (default: all)

Exits 1 if outputs disagree or a target is missed. Needs SoX, and 8 GB in the temporary folder.
"""

import compileall
import json
import os
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
BUTTERDESIGN = str(Path(sys.executable).with_name("butterdesign"))
MOST_MIB = 100
MOST_GROWTH = 12  # in time, at ten times the size
WAV_FILTER, CSV_FILTER = "--lowpass 1k --order 8", "--lowpass 50 --order 4"
SCIPY_DESIGN = (
    "import json; from scipy import signal; "
    "json.dump(signal.butter(8, 1000, fs=48000, output='sos').tolist(), open('peer.json', 'w'))"
)

misses = []


@dataclass(frozen=True)
class Cost:
    seconds: float
    mib: float | None = None

    def __str__(self):
        return f"{self.seconds:#.3g} s" + (f", {self.mib:.0f} MiB" if self.mib else "")


def ours(line):
    return [BUTTERDESIGN, *shlex.split(line), "-q"]


def chore(*arguments):
    command = [sys.executable, HERE / "chores.py", *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def run_once(command, output):
    # Replacing a file costs more than making one, and earlier writes must not be in the way.
    Path(output).unlink(missing_ok=True)
    os.sync()
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawnp(command[0], command, os.environ), 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"{shlex.join(command)} failed")
    return Cost(seconds, usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10))


def measure(runs, *contestants):
    """Each is a command and its output file. They take turns, after one round to warm up."""
    rounds = [[run_once(*contestant) for contestant in contestants] for _ in range(runs + 1)]
    return [
        Cost(statistics.median(cost.seconds for cost in costs), max(cost.mib for cost in costs))
        for costs in zip(*rounds[1:], strict=True)
    ]


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def require(holds, miss):
    if not holds:
        misses.append(miss)


def report(work, peer, costs, target, difference, allowed):
    own, theirs = costs
    ratio = theirs.seconds / own.seconds
    shown = "" if difference is None else f"{difference:.2g}"
    row(work, own, peer, theirs, f"**{ratio:.1f}×**", f"{target:g}×", shown)
    require(ratio >= target, f"{work}: {ratio:.2f}× as fast, not {target:g}×")
    require((difference or 0) <= allowed, f"{work}: the outputs differ by {difference}")
    require((own.mib or 0) < MOST_MIB, f"{work}: {own}")


def wav():
    chore("make_wav", "in.wav", 10)
    design = subprocess.check_output(ours(f"design {WAV_FILTER} --fs 48k -f json"))
    biquads = [word for rows in json.loads(design)["sos"] for word in ("biquad", *map(repr, rows))]
    costs = measure(
        7,
        (ours(f"apply in.wav {WAV_FILTER} -o ours.wav"), "ours.wav"),
        (["sox", "--no-dither", "in.wav", "peer.wav", *biquads], "peer.wav"),
    )
    work = "10 minutes of 48 kHz stereo 16-bit WAV, order 8"
    report(work, "SoX, four biquads", costs, 4, chore("compare_wav", "ours.wav", "peer.wav"), 1)


def csv():
    for millions, runs, target in ((2, 7, 3), (20, 3, 1.5)):
        chore("make_csv", "in.csv", millions * 10**6)
        costs = measure(
            runs,
            (ours(f"apply in.csv {CSV_FILTER} -o ours.csv"), "ours.csv"),
            ([sys.executable, str(HERE / "polars_peer.py"), "in.csv", "peer.csv"], "peer.csv"),
        )
        work = f"CSV, {millions} million rows of time and 3 signals, order 4"
        difference = chore("compare_csv", "ours.csv", "peer.csv")
        report(work, "Polars + SciPy", costs, target, difference, 1e-12)


def cascade():
    for channels, target in ((1, 2), (2, 3.5), (8, 5)):
        own, theirs, difference = chore("time_cascade", channels)
        work = f"The cascade alone, order 8, 2²² samples, {channels}-channel"
        report(work, "`sosfilt`", (Cost(own), Cost(theirs)), target, difference, 1e-12)


def design():
    as_json, as_header, peer = measure(
        9,
        (ours(f"design {WAV_FILTER} --fs 48k -o ours.json"), "ours.json"),
        (ours(f"design {WAV_FILTER} --fs 48k -o ours.h"), "ours.h"),
        ([sys.executable, "-c", SCIPY_DESIGN], "peer.json"),
    )
    difference = chore("compare_design", "ours.json", "peer.json")
    report("`design -f json`, order 8", "a SciPy one-liner", (as_json, peer), 6, difference, 1e-9)
    verdict = subprocess.run(ours("verify ours.h --from peer.json --fs 48k"), capture_output=True)
    require(verdict.returncode == 0, "the header does not verify against SciPy's design")
    report("`design` to a proven header, order 8", "the same", (as_header, peer), 4, None, 0)


def growth():
    heading("Work", "At that size", "At ten times the size", "Growth in time")
    for work, kind, size, filter_ in (
        ("WAV, 10 minutes", "wav", 10, WAV_FILTER),
        ("CSV, 2 million rows", "csv", 2 * 10**6, CSV_FILTER),
    ):
        modes, output, costs = ("", "--zero-phase"), f"ours.{kind}", []
        for scale in (1, 10):
            chore(f"make_{kind}", f"in.{kind}", size * scale)
            lines = (f"apply in.{kind} {filter_} {mode} -o {output}" for mode in modes)
            costs.append(measure(3, *((ours(line), output) for line in lines)))
        for mode, small, large in zip(modes, *costs, strict=True):
            name, factor = work + f", `{mode}`" * bool(mode), large.seconds / small.seconds
            row(name, small, large, f"{factor:.1f}×")
            require(factor < MOST_GROWTH, f"{name}: ten times the size took {factor:.1f}× as long")
            require(max(small.mib, large.mib) < MOST_MIB, f"{name}: {small} and {large}")
        empty_folder()


def empty_folder():
    for path in Path().iterdir():
        path.unlink()


def main():
    parts = {part.__name__: part for part in (wav, csv, cascade, design, growth)}
    chosen = sys.argv[1:] or list(parts)
    if not set(chosen) <= set(parts):
        sys.exit(__doc__)
    if "wav" in chosen and not shutil.which("sox"):
        sys.exit("SoX is the peer for WAV. Install it.")
    # As an install does. The peers have their bytecode too.
    compileall.compile_dir(HERE.parent / "butterdesign", quiet=1)
    print(subprocess.check_output([BUTTERDESIGN, "--version"], text=True), end="")
    if chosen != ["growth"]:
        heading("Work", "butterdesign", "Peer", "Its cost", "Ratio", "Target", "Largest difference")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in filter(chosen.__contains__, parts):
            parts[name]()
            empty_folder()
    print(
        "\n" + "\n".join(f"Missed: {miss}" for miss in misses) if misses else "\nAll targets met."
    )
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
