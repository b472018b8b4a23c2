"""`recording.py FILE` makes a noisy recording. `recording.py FILE FILE…` measures such files."""

import sys

import numpy as np

FS = 500
TIMES = np.arange(4 * FS) / FS
SIGNAL = np.sin(2 * np.pi * 3 * TIMES)


def make(path: str) -> None:
    hum = 0.5 * np.sin(2 * np.pi * 50 * TIMES)
    noise = np.random.default_rng(0).normal(0, 0.3, len(TIMES))
    table = np.column_stack([TIMES, SIGNAL + hum + noise])
    np.savetxt(path, table, fmt="%.3f", delimiter=",", header="time (s),volts", comments="")


def measure(path: str) -> None:
    error = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1] - SIGNAL
    ratio_db = 10 * np.log10(SIGNAL.var() / error.var())
    print(f"{path}: the 3 Hz signal is {ratio_db:.0f} dB above the rest")


if __name__ == "__main__":
    for path in sys.argv[1:]:
        (make if len(sys.argv) == 2 else measure)(path)
