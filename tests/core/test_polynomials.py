import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from judges import scipy_zpk, stages
from scipy import signal

from butterdesign.core.polynomials import is_stable, polynomial_roots


@settings(max_examples=25)
@given(stages(orders=(3, 7), edges=(0.001, 0.05)))
def test_roots_and_stability_of_ill_conditioned_denominators(stage):
    a = signal.zpk2tf(*scipy_zpk(stage))[1].tolist()
    with mpmath.workdps(60):
        companion = mpmath.matrix(np.eye(len(a) - 1, k=-1).tolist())
        companion[0, :] = -mpmath.matrix([a[1:]])
        exact = mpmath.eig(companion, right=False)
        assert is_stable(a, analog=False) == (max(map(abs, exact)) < 1 - mpmath.mpf(10) ** -40)
    found = np.array(polynomial_roots(a))
    assert max(abs(found - complex(root)).min() for root in exact) < 1e-13


@pytest.mark.parametrize(
    ("polynomial", "analog", "stable"),
    [
        ([1, 0, 0, 0, 1], False, False),
        ([1, -1.5, 1.5, -0.5], False, False),
        ([1, 0, 0, 0, 1 - 2**-53], False, True),
        ([1, 2, 2, 1], True, True),
        ([1, 1, 1, 1], True, False),
        ([1, 1, 1, 2], True, False),
        ([0, 0, 1, 4, 6, 4, 1], True, True),
    ],
)
def test_stability_at_the_boundary(polynomial, analog, stable):
    assert is_stable(polynomial, analog) == stable


def test_repeated_roots():
    roots = polynomial_roots(np.poly([0.5] * 6 + [-1] * 3).tolist())
    assert sorted(roots, key=lambda root: root.real) == pytest.approx([-1] * 3 + [0.5] * 6)
