"""The `butterdesign` command, also run as `python -m butterdesign`."""

import gc
import os


def main() -> None:
    # Starting BLAS threads slows NumPy's import, and nothing here gains from them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, and neither is worth a search on the way out.
    gc.set_threshold(100_000)
    from butterdesign.cli.app import run

    try:
        run()
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
