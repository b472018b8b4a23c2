"""Files of a released format open for ever. Add to these, and never regenerate them."""

import json
from pathlib import Path

import numpy as np
import pytest
from judges import sos_response
from numpy.testing import assert_allclose

FOLDER = Path(__file__).with_name("format_1")
GRID = np.linspace(0, 1, 200)


@pytest.mark.parametrize("name", sorted(path.name for path in FOLDER.iterdir()))
def test_it_loads_and_verifies(cli, name):
    original = json.loads((FOLDER / "sos.json").read_text())
    loaded = cli("design -f json --from", FOLDER / name).json
    assert_allclose(
        sos_response(loaded["sos"], GRID), sos_response(original["sos"], GRID), atol=1e-8
    )
    if name.endswith(".json"):
        assert (loaded["fs"], loaded["stages"]) == (16000, original["stages"])
        cli("verify", FOLDER / name)
    else:
        cli("verify", FOLDER / name, "--from", FOLDER / "sos.json")
