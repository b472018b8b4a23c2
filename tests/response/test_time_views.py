"""Impulse and step responses, against SciPy and closed forms."""

from functools import reduce
from operator import mul

import mpmath
import numpy as np
import pytest
from judges import scipy_zpk
from scipy import signal


def in_series(zeros, poles, gain):
    """SciPy's system, a section at a time: as one polynomial, it is itself off by 1e-6."""

    def paired(roots):
        upper, real = roots[roots.imag > 1e-9], roots[abs(roots.imag) <= 1e-9].real
        upper = upper[np.argsort(abs(upper))]
        return [*np.column_stack([upper, upper.conj()]).ravel(), *real]

    zeros, poles = paired(zeros), paired(poles)
    sections = (signal.lti(zeros[n : n + 2], poles[n : n + 2], 1) for n in range(0, len(poles), 2))
    return reduce(mul, (section.to_ss() for section in sections)) * gain


def test_agrees_with_scipy_and_ends_settled(cli, random_design):
    stage, fs, options = random_design
    zpk = scipy_zpk(stage, analog=not fs)
    got = cli(f"response {options} --show impulse -f json").json
    time = np.array(got["time"])
    if fs:
        sos = signal.zpk2sos(*zpk)
        np.testing.assert_array_equal(time, np.arange(len(time)) / fs)
        impulse = signal.sosfilt(sos, signal.unit_impulse(len(time)))
        step, final = np.cumsum(impulse), signal.sosfreqz(sos, [0])[1][0].real
    else:
        system = in_series(*zpk)
        impulse, step = signal.impulse(system, T=time)[1], signal.step(system, T=time)[1]
        final = signal.freqs_zpk(*zpk, [0])[1][0].real
    np.testing.assert_allclose(got["impulse"], impulse, rtol=0, atol=1e-8)
    np.testing.assert_allclose(got["step"], step, rtol=0, atol=1e-8)
    assert step[-1] == pytest.approx(final, abs=1.5e-3)


def test_repeated_analog_poles(cli):
    got = cli("response --analog " + "--lowpass 1rad/s " * 6 + "-n 1 --show step -f json").json
    time = np.array(got["time"])
    np.testing.assert_allclose(got["impulse"], time**5 * np.exp(-time) / 120, rtol=0, atol=1e-14)


@pytest.mark.parametrize(("band", "order", "hertz"), [("lowpass", 500, 1), ("highpass", 151, 2e9)])
def test_high_analog_orders_agree_with_exact_partial_fractions(cli, band, order, hertz):
    got = cli(f"response --analog --{band} {hertz} -n {order} --show step --points 9 -f json").json
    with mpmath.workdps(order // 3 + 30):
        poles = [mpmath.expjpi(mpmath.mpf(2 * k + order + 1) / (2 * order)) for k in range(order)]
        # Each residue follows from its neighbour's, as the poles are evenly spaced on a circle.
        residues = [1 / mpmath.fprod(poles[0] - other for other in poles[1:])]
        turn = poles[1] / poles[0]
        for k in range(1, order):
            ratio = (poles[k] - poles[-1] * turn) / (poles[k] - poles[0])
            residues.append(residues[-1] * ratio / turn ** (order - 1))
        if band == "highpass":
            residues = [r * p**order for r, p in zip(residues, poles, strict=True)]
        for time, impulse, step in zip(got["time"], got["impulse"], got["step"], strict=True):
            omega = 2 * mpmath.pi * hertz
            modes = [r * mpmath.exp(p * omega * time) for r, p in zip(residues, poles, strict=True)]
            wanted = (band == "lowpass") + sum(m / p for m, p in zip(modes, poles, strict=True))
            assert step == pytest.approx(float(wanted.real), abs=1e-10)
            assert impulse / omega == pytest.approx(float(sum(modes).real), abs=1e-10)


def test_slow_analog_poles_keep_their_digits_beside_fast_ones(cli):
    got = cli("response --analog --highpass 1m --lowpass 10G -n 1 --show step -f json").json
    time = np.array(got["time"])[1:]
    np.testing.assert_allclose(got["step"][1:], np.exp(-2e-3 * np.pi * time), 1e-11)
    assert got["summary"]["settling_time_s"] == pytest.approx(np.log(50) / (2e-3 * np.pi), 1e-6)


def test_points_are_the_first_samples(cli):
    got = cli("response --lowpass 1 --fs 48k --show step --points 3 -f json").json
    assert got["time"] == [0, 1 / 48e3, 2 / 48e3]
    assert "frequency" not in got


def test_a_very_slow_step_is_thinned_and_seen_to_settle(cli):
    done = cli("response --lowpass 0.03 -n 1 --fs 48k --show step")
    time, _, step = np.loadtxt(done.out.splitlines(), delimiter=",", skiprows=1).T
    assert len(time) <= 100_000 and f"one sample in {round(time[1] * 48e3)} " in done.err
    np.testing.assert_allclose(step, -np.expm1(-0.06 * np.pi * time), rtol=0, atol=1e-5)
    assert step[-1] > 0.999


def test_a_step_too_slow_to_follow_is_not_measured(cli):
    line = "response --lowpass 1m -n 1 --fs 1M"
    assert cli(f"{line} -f json").json["summary"]["settling_time_s"] is None
    assert "too slow to follow" in cli(f"{line} -f table").out
