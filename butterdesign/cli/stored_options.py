"""Reading the coefficient files that options name."""

from collections.abc import Sequence

from butterdesign.core.filter import Filter


def load_stored(sources: Sequence[str], analog: bool) -> tuple[Filter, ...]:
    if not sources:
        return ()
    from butterdesign.formats.reading import read_file

    return tuple(read_file(source).as_filter(analog) for source in sources)
