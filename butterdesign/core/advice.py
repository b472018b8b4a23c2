"""What a user should know about a filter that was made as asked."""

from butterdesign.core.filter import Filter
from butterdesign.core.passband import common_passbands
from butterdesign.core.sections import error_growth_db
from butterdesign.core.units import format_frequency

# From here on, fewer than half of float64's digits are left in the output.
_HARMFUL_GROWTH_DB = 160


def warnings_for(filter_: Filter) -> list[str]:
    found = []
    for stage in filter_.stages:
        if not stage.prewarp:
            real, asked = (
                " and ".join(format_frequency(f, filter_.normalized) for f in edges)
                for edges in (stage.landed_cutoff(filter_.rate), stage.cutoff)
            )
            found.append(f"without prewarping, the cutoff lands at {real}, not at {asked}.")
    if len(filter_.stages) > 1 and not common_passbands(filter_.spectrum, filter_.stages):
        found.append(
            "these stages leave no passband: the largest gain is "
            f"{filter_.spectrum.peak_db():.1f} dB. To cut out a band, use --bandstop."
        )
    if not filter_.spectrum.is_stable():
        found.append("the filter is unstable. `butterdesign verify` can tell why.")
    elif (
        filter_.rate and (growth := error_growth_db(filter_.sos, filter_.rate)) > _HARMFUL_GROWTH_DB
    ):
        found.append(
            f"in this order, the sections amplify rounding errors by {growth:.0f} dB, "
            "which can swamp the signal. Use --sections auto."
        )
    return found


def crossover_notes(filter_: Filter) -> list[str]:
    """How the two sides of a Linkwitz-Riley crossover sum flat."""
    orders = {
        stage.order
        for stage in filter_.stages
        if stage.family == "linkwitz-riley" and len(stage.cutoff) == 1
    }
    return [
        f"at order {order}, invert one side of the crossover, or low-pass and high-pass will "
        "cancel at the cutoff and not sum flat."
        for order in sorted(orders)
        if order % 4
    ]
