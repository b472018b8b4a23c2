"""Code size, instructions and error of each header on a Cortex-M4, under QEMU.

Run it with `make bench-firmware`. QEMU counts instructions, not cycles.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from firmware_rig import (
    CMSIS_INCLUDES,
    DEVICES,
    M4,
    M4_PROGRAM,
    QEMU,
    SUPPORT,
    cmsis_kernel,
    flags,
    proof_of,
)

from butterdesign.text import columns

FILTER = "--lowpass 1k --order 4 --fs 48k"
SLOW_FILTER = "--lowpass 50 --order 4 --fs 48k"
BUILD = ["arm-none-eabi-gcc", "-O2", "-ffunction-sections", "-I", ".", "-I", SUPPORT]
# The CMSIS-DSP project's own build unrolls loops by default.
LIBRARY = ["-DARM_MATH_LOOPUNROLL", *CMSIS_INCLUDES]

PROCESS = """#include "lp.h"
void process(lp_state *s, const lp_sample *in, lp_sample *out, size_t n) {
    lp_process(s, in, out, n);
}
"""
# With -icount, the system timer advances by instructions. A loop of known length calibrates it.
MAIN = r"""#include <stdio.h>
#include "lp.h"
enum { BLOCK = 256, BLOCKS = 64, TURNS = 100000 };
void process(lp_state *s, const lp_sample *in, lp_sample *out, size_t n);
int main(void) {
    static lp_sample in[BLOCK], out[BLOCK];
    static lp_state s;
    volatile uint32_t *timer = (volatile uint32_t *)0xE000E010;
    for (int n = 0; n < BLOCK; n++) in[n] = (lp_sample)(n * 7919 % 8192 - 4096);
    timer[1] = 0xFFFFFF, timer[2] = 0, timer[0] = 5;
    while (!timer[2]) continue;
    uint32_t turns = TURNS, start = timer[2];
    __asm volatile("1: subs %0, #1; bne 1b" : "+r"(turns) : : "cc");
    uint32_t middle = timer[2];
    for (int i = 0; i < BLOCKS; i++) process(&s, in, out, BLOCK);
    uint32_t end = timer[2];
    printf("%.0f", 2.0 * TURNS * (middle - end) / (start - middle) / (BLOCK * BLOCKS));
}
"""


def run(folder, *command):
    done = subprocess.run(
        list(map(str, command)), cwd=folder, stdin=subprocess.DEVNULL, capture_output=True
    )
    if done.returncode:
        sys.exit(done.stderr.decode())
    return done.stdout.decode()


def error_dbfs(folder, device, filter_):
    """Write lp.h, and give its worst error, marked if it fails a check."""
    options = f"design {filter_} {flags(device)} --force -o lp.h".split()
    run(folder, sys.executable, "-m", "butterdesign", *options)
    model = proof_of((folder / "lp.h").read_text())
    (error,) = (check.measured for check in model.checks if check.name == "error")
    return f"{error:.0f}" if model.passed else "refused"


def measure(folder, device):
    errors = [error_dbfs(folder, device, each) for each in (SLOW_FILTER, FILTER)]
    sources = [Path("process.c"), *([cmsis_kernel(device)] if device.target == "cmsis" else [])]
    run(folder, *BUILD, *LIBRARY, *M4, "-c", *sources)
    objects = [f"{source.stem}.o" for source in sources]
    sections = map(str.split, run(folder, "arm-none-eabi-size", "-A", *objects).splitlines())
    size = sum(int(cells[1]) for cells in sections if cells and cells[0].startswith(".text"))
    run(folder, *BUILD, *LIBRARY, *M4_PROGRAM, "main.c", *objects, "-o", "main.elf")
    instructions = run(folder, "qemu-system-arm", "-icount", "shift=0", *QEMU, "main.elf")
    return [device.describe(), str(size), instructions, *reversed(errors)]


def main():
    rows = [["header", "code bytes", "instructions a sample", "dBFS at 1 kHz", "at 50 Hz"]]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "process.c").write_text(PROCESS)
        (folder / "main.c").write_text(MAIN)
        devices = sorted((d for d in DEVICES if d.target != "esp-dsp"), key=lambda d: d.type)
        rows += [measure(folder, device) for device in devices]
    print(f"Cortex-M4, -O2, blocks of 256: {FILTER}", *columns(rows, right=range(1, 5)), sep="\n")


if __name__ == "__main__":
    main()
