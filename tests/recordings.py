"""Small WAV files and tables for the tests of `apply`, and what SciPy makes of them."""

import struct

import numpy as np
from scipy import signal

# What `--lowpass 10` is at 100 Hz, and `--lowpass 800` at 8 kHz.
SOS = signal.butter(4, 0.2, output="sos")
GUID_TAIL = bytes.fromhex("00001000800000aa00389b71")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).uniform(-0.5, 0.5, shape).round(4)


def ideal(x):
    return signal.sosfilt(SOS, x, axis=0)


def settled(x):
    return signal.sosfilt(SOS, x, zi=signal.sosfilt_zi(SOS) * x[0])[0]


def table(*columns, header=None, delimiter=","):
    """NaN becomes an empty cell."""
    rows = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    lines = [delimiter.join("" if cell != cell else str(cell) for cell in row) for row in rows]
    return "".join(f"{line}\n" for line in [header] * (header is not None) + lines)


def timed(x, header="time (s),v"):
    return table(np.arange(len(x)) / 100, x, header=header)


def column(text, index, skip=1, delimiter=","):
    cells = (line.split(delimiter)[index].strip() for line in text.splitlines()[skip:])
    return np.array([float(cell or "nan") for cell in cells])


def chunk(name, body, order="<", size=None, pad=True):
    header = name + struct.pack(order + "I", len(body) if size is None else size)
    return header + body + bytes(len(body) % 2 * pad)


def fmt(channels=1, bits=16, tag=1, order="<", mask=None, valid=None):
    frame = channels * ((bits + 7) // 8)
    own = tag if mask is None else 0xFFFE
    body = struct.pack(order + "HHIIHH", own, channels, 8000, 8000 * frame, frame, bits)
    if mask is not None:
        body += struct.pack(order + "HHII", 22, bits if valid is None else valid, mask, tag)
        body += GUID_TAIL
    return chunk(b"fmt ", body, order)


def riff(*chunks, size=None):
    return chunk(b"RIFF", b"WAVE" + b"".join(chunks), size=size, pad=False)


def pcm16(x):
    return (np.asarray(x) * 32768).round().astype("<i2").tobytes()


def wav(x):
    return riff(fmt(x.shape[1] if x.ndim > 1 else 1), chunk(b"data", pcm16(x)))


def chunks_of(data):
    """The chunks of a well-formed file, which this checks that it is."""
    assert struct.unpack_from("<I", data, 4)[0] == len(data) - 8
    found, at = [], 12
    while at < len(data):
        name, size = struct.unpack_from("<4sI", data, at)
        found.append((name, data[at + 8 : at + 8 + size]))
        at += 8 + size + size % 2
    assert at == len(data)
    return found
