"""Magnitude, phase and group delay, against SciPy and closed forms."""

import numpy as np
import pytest
from judges import scipy_zpk
from scipy import signal


def numbers(column):
    return np.array(column, float)  # null becomes NaN


def test_agrees_with_scipy(cli, random_design):
    stage, fs, options = random_design
    zpk = scipy_zpk(stage, analog=not fs)
    got = cli(f"response {options} -f json").json
    hertz, magnitude_db = numbers(got["frequency"]), numbers(got["magnitude_db"])
    zeros, poles, gain = zpk
    if fs:
        wanted = signal.freqz_zpk(zeros, poles, gain, hertz, fs=fs)[1]
    else:
        wanted = signal.freqs_zpk(zeros, poles, gain, 2 * np.pi * hertz)[1]
    response = np.nan_to_num(
        10 ** (magnitude_db / 20) * np.exp(1j * np.radians(numbers(got["phase_deg"])))
    )
    np.testing.assert_allclose(response, wanted, rtol=0, atol=1e-9)

    heard = np.abs(wanted) > 1e-3
    if fs:
        rows = signal.zpk2sos(zeros, poles, 1)
        delays = [signal.group_delay((r[:3], r[3:]), hertz[heard], fs=fs)[1] for r in rows]
        np.testing.assert_allclose(numbers(got["delay_samples"])[heard], sum(delays), 1e-4)
        np.testing.assert_allclose(numbers(got["delay_s"]) * fs, got["delay_samples"])
    else:
        delay = (1 / (2j * np.pi * hertz[:, None] - poles)).real.sum(axis=1)
        np.testing.assert_allclose(got["delay_s"], delay, 1e-8)
        assert set(got["delay_samples"]) == {None}


def test_order_500_agrees_with_the_closed_form(cli):
    got = cli("response --lowpass 1k --fs 48k -n 500 -f json").json
    hertz = numbers(got["frequency"])[:-1]
    ratio = np.tan(np.pi * hertz / 48e3) / np.tan(np.pi / 48)
    wanted_db = -10 / np.log(10) * np.logaddexp(0, 1000 * np.log(ratio))
    assert wanted_db.min() < -20_000
    np.testing.assert_allclose(got["magnitude_db"][:-1], wanted_db, rtol=1e-9, atol=1e-8)

    poles = np.exp(1j * np.pi * (np.arange(500) + 250.5) / 500)
    gaps = 1j * ratio[:, None] - poles
    np.testing.assert_allclose(got["phase_deg"][:-1], -np.degrees(np.angle(gaps).sum(axis=1)), 1e-9)
    stretch = 0.5 / np.tan(np.pi / 48) / np.cos(np.pi * hertz / 48e3) ** 2
    np.testing.assert_allclose(got["delay_samples"][:-1], (1 / gaps).real.sum(1) * stretch, 1e-9)


def test_group_delay_of_a_narrow_band(cli):
    got = cli("response --bandpass 985,1015 -n 2 --fs 96k --at 1k -f json").json
    # 1440.417 is the published figure. The other is from 50-digit arithmetic.
    assert got["delay_samples"] == [pytest.approx(1440.417, abs=0.01)]
    assert got["delay_samples"] == [pytest.approx(1440.42483226223, abs=1e-7)]


def test_a_true_zero_is_null_but_has_a_delay(cli):
    got = cli("response --highpass 10 --fs 100 --at 0,1u -f json").json
    assert got["magnitude_db"][0] is None and got["phase_deg"][0] is None
    assert got["delay_samples"][0] == pytest.approx(got["delay_samples"][1])


@pytest.mark.parametrize("more", ["", "--linear", "--lowpass 10k", "--range 0.1,24k"])
def test_a_narrow_notch_is_seen_at_its_depth(cli, more):
    got = cli(f"response --notch 1 --fs 48k {more} -f json").json
    hertz, magnitude_db = numbers(got["frequency"]), numbers(got["magnitude_db"])
    assert magnitude_db[hertz == 1] < -120
    assert ((magnitude_db < -1) & (hertz < 2)).sum() >= 8
    assert magnitude_db[0] > -0.1
    assert (np.diff(hertz) > 0).all()


def test_range_and_points_give_an_even_sweep(cli):
    def sweep(options):
        return cli(f"response --lowpass 1k --fs 48k {options} -f json").json["frequency"]

    assert sweep("--range 10,10k --points 4") == pytest.approx([10, 100, 1e3, 1e4])
    assert sweep("--range 1k,4k --points 4 --linear") == [1e3, 2e3, 3e3, 4e3]
    assert sweep("--range 0,3k --points 4") == [0, 1e3, 2e3, 3e3]
    assert sweep("--at 3k,1k --at 2k") == [3e3, 1e3, 2e3]


def test_the_warp(cli):
    got = cli("response --lowpass 20 --fs 100 --show warp --at 0,20,50 -f json").json
    assert got["analog_frequency"] == [0, pytest.approx(23.1266, abs=1e-4), None]
    got = cli("response --lowpass 1 --fs 100 --show warp -f json").json
    assert (got["frequency"][0], got["frequency"][-1]) == (0, 50)
