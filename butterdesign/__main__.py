"""The `butterdesign` command, also run as `python -m butterdesign`."""

import os


def main() -> None:
    # Starting BLAS threads slows NumPy's import, and nothing here gains from them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from butterdesign.cli.app import run

    run()


if __name__ == "__main__":
    main()
