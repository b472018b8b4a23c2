from itertools import product

import numpy as np
import pytest
from judges import BANDS, FS, arguments, random_stage

from butterdesign.core.families import FAMILIES


@pytest.fixture(params=list(enumerate(product(FAMILIES, BANDS, (FS, None)))), ids=str)
def random_design(request):
    """A seeded stage of each family and band, its rate (None if analog), and its options."""
    seed, (family, band, fs) = request.param
    stage = random_stage(np.random.default_rng(seed), [family], [band], orders=(1, 8))
    return stage, fs, f"{arguments(stage)} {f'--fs {fs}' if fs else '--analog'}"
