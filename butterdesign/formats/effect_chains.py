"""The sections as effects for SoX and FFmpeg."""

from butterdesign.core.units import format_number
from butterdesign.formats.listing import Listing

_NAMES = ("b0", "b1", "b2", "a0", "a1", "a2")


def write_sox(listing: Listing) -> str:
    effects = (" ".join(["biquad", *map(format_number, row)]) for row in listing.filter.sos)
    return " ".join(effects) + "\n"


def write_ffmpeg(listing: Listing) -> str:
    # By name, since FFmpeg's positions put a first. Without f64, it would round between samples.
    def effect(row: list[float]) -> str:
        settings = (f"{name}={format_number(v)}" for name, v in zip(_NAMES, row, strict=True))
        return f"biquad={':'.join(settings)}:precision=f64"

    return ",".join(map(effect, listing.filter.sos.tolist())) + "\n"
