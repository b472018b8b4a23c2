import doctest
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import butterdesign as bd

NOISE = np.random.default_rng(0).standard_normal((500, 2))


def test_import_loads_no_command_line_library_and_no_judge(shell):
    program = "import sys, butterdesign as bd; bd.lowpass(1, fs=9); print(*sys.modules)"
    loaded = set(shell(sys.executable, "-c", program).decode().split())
    assert "numpy" in loaded
    assert not loaded & {"click", "rich", "scipy", "mpmath", "matplotlib"}


def test_every_public_name_has_a_docstring():
    assert all(getattr(bd, name).__doc__ for name in bd.__all__)
    assert doctest.testmod(bd) == (0, 2)


def test_forms_and_response():
    filter_ = bd.bandpass(10, 20, fs=100, order=3)
    assert_allclose(filter_.ba(), signal.butter(3, [10, 20], "band", fs=100), atol=1e-13)
    assert_allclose(signal.zpk2tf(*filter_.zpk()), filter_.ba(), atol=1e-13)
    frequencies = [-15, 0, 15, 50, 85, 115]
    expected = signal.sosfreqz(filter_.sos, frequencies, fs=100)[1]
    assert_allclose(filter_.response(frequencies), expected, atol=1e-12)
    assert (bd.bandpass((10, 20), fs=100, order=np.int64(3)).sos == filter_.sos).all()


def test_apply_and_stream():
    filter_ = bd.cascade(bd.highpass(1, fs=100), bd.notch(20, fs=100, q=5))
    whole = filter_.apply(NOISE)
    assert_allclose(whole, signal.sosfilt(filter_.sos, NOISE, axis=0), atol=1e-12)
    assert (filter_.apply(NOISE[:, 1].tolist()) == whole[:, 1]).all()
    stream = filter_.stream()
    blocks = [stream.process(block) for block in np.split(NOISE, [0, 1, 77, 300])]
    assert (np.concatenate(blocks) == whole).all()
    stream.reset()
    assert (stream.process(NOISE) == whole).all()


def test_load_gives_what_the_command_wrote(cli):
    cli("design --bandstop 10,20 --fs 100 --family cheby1 --ripple 1 -o f.json")
    loaded = bd.load("f.json")
    assert (loaded.sos == bd.bandstop(10, 20, fs=100, family="cheby1", ripple=1).sos).all()
    assert loaded.fs == 100


def test_load_warns_of_what_it_assumed(tmp_path):
    (tmp_path / "f.c").write_text("#define GAIN 4\nfloat b[] = {1, 1}, a[] = {1, -0.5};")
    with pytest.warns(UserWarning, match="GAIN is not applied"):
        bd.load(tmp_path / "f.c")


@pytest.mark.parametrize(
    ("call", "error", "reason"),
    [
        (lambda: bd.lowpass(10), bd.InputError, "fs="),
        (lambda: bd.lowpass(60, fs=100), bd.InputError, "half the sample rate"),
        (lambda: bd.lowpass(np.nan, fs=100), bd.InputError, "nan"),
        (lambda: bd.lowpass(1, fs=100, order=2.5), bd.InputError, "whole number"),
        (lambda: bd.lowpass(1, fs=100, ripple=1), bd.InputError, "no effect"),
        (lambda: bd.lowpass(1, analog=True).apply([1]), bd.InputError, "analog"),
        (lambda: bd.lowpass(1, fs=9).apply([1, np.nan]), bd.InputError, "NaN"),
        (lambda: bd.lowpass(1, fs=9).apply([1j]), bd.InputError, "complex"),
        (lambda: bd.cascade(bd.notch(1, fs=9), bd.notch(1, fs=8)), bd.InputError, "sample rate"),
        (lambda: bd.bandpass(49, 51, fs=44e3, order=5).ba(), bd.CheckError, "unstable"),
        (lambda: bd.lowpass(0.001, fs=2, order=120).zpk(), bd.CheckError, "cannot hold"),
    ],
)
def test_refusals(call, error, reason):
    with pytest.raises(error, match=reason):
        call()
