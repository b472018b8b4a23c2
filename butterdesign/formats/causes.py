"""The causes of a failure, each with its evidence and its fix, in words."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from butterdesign.core.design import Request
from butterdesign.core.filter import Filter
from butterdesign.core.units import format_frequency, format_number
from butterdesign.firmware.proof import Realization, realize, working_alternative
from butterdesign.formats.command_line import design_command
from butterdesign.verify.diagnosis import Explanation
from butterdesign.verify.verdict import Verdict

_SLIPS = {
    "feedback-sign": (
        "a1, a2… have the other convention's sign: they suit code that adds the feedback.",
        "Negate them, unless your code does add them",
    ),
    "swapped-b-a": ("b and a have changed places.", "Exchange them"),
    "reversed-order": ("the lists run oldest first, and b0 and a0 come last.", "Reverse them"),
}
_FACTORS = {
    0.5: "half as high, as when a frequency is divided by fs where Nyquist was meant",
    2.0: "twice as high, as when a frequency is divided by Nyquist where fs was meant",
    1 / math.tau: "2π times too low, as when hertz are taken for rad/s",
    math.tau: "2π times too high, as when rad/s are taken for hertz",
}
_ARITHMETIC = ("overflow", "dead-band", "limit-cycle")  # the first can bring about the others
_MOST_NUMBERS_SHOWN = 26


@dataclass(frozen=True)
class Cause:
    cause: str
    detail: str
    fix: str


def causes_of(verdict: Verdict) -> list[Cause]:
    if verdict.passed:
        return []
    failed = {check.name: check for check in verdict.checks if not check.passed}
    found = list(_explained(verdict, verdict.explanation)) if verdict.explanation else []
    if verdict.realization:
        found += _of_the_device(verdict, verdict.realization)
    if "code" in failed:
        detail = "the header's functions were edited, so what they compute is not known."
        found.append(Cause("unknown", detail, _remake(verdict)))
    if stability := failed.get("stability"):
        detail = f"a pole lies at radius {stability.measured:.6g}, so the output never dies away."
        if not verdict.actual:
            detail = "a0 is 0 (in s: b is longer than a), so this is no causal filter."
        elif verdict.actual.analog:
            detail = f"a pole has the real part {stability.measured:.6g}, which is not below 0."
        found.append(
            Cause("unstable", detail, "Mend the cause above." if found else _remake(verdict))
        )
    elif not (verdict.numbers_are_right or verdict.explanation) or not found:
        detail = "it differs from what was asked for, and no known mistake explains how."
        found.insert(0, Cause("unknown", detail, _remake(verdict)))
    return found


def _explained(verdict: Verdict, explanation: Explanation) -> Iterator[Cause]:
    misdesign, remake = explanation.misdesign, _remake(verdict)
    made = misdesign.filter
    assert made
    as_made = "; ".join(stage.describe(made.normalized) for stage in made.stages)
    is_copying = not (misdesign.causes or explanation.rounding or verdict.realization)
    corrected = (_corrected_numbers(explanation) if is_copying else "") or f". {remake}"
    for slip in explanation.slips:
        yield Cause(slip, _SLIPS[slip][0], _SLIPS[slip][1] + corrected)
    for cause in misdesign.causes:
        if cause == "no-prewarp":
            mistake = f"the bilinear transform was not prewarped, so the cutoff is {_landing(made)}"
        elif cause == "wrong-order":
            mistake = f"the order is another one: these have degree {made.degree}"
            if any(len(stage.cutoff) == 2 for stage in made.stages):
                mistake += ", and a band filter has twice its order"
        else:
            mistake = f"the cutoff is {_FACTORS[misdesign.factor]}"
        yield Cause(cause, f"{mistake}." + f" They are: {as_made}." * bool(as_made), remake)
    if gain_db := explanation.gain_db:
        factor = f"{10 ** (gain_db / 20):.9g}" if abs(gain_db) < 6000 else f"1e{gain_db / 20:.0f}"
        detail = f"the shape is right, but scaled by {factor} ({gain_db:+.2f} dB)."
        yield Cause("gain", detail, f"Divide b by {factor}{corrected}")
    if explanation.inverted:
        yield Cause("polarity", "the output is upside down.", f"Negate b{corrected}")
    if rounding := explanation.rounding:
        if rounding.cause == "rounded-digits":
            detail = (
                f"the numbers are right as far as they go, but some have only {rounding.digits_kept} "
                f"significant digits. This filter needs {rounding.digits_needed}."
            )
            yield Cause(rounding.cause, detail, f"Copy every digit. {remake}")
        elif rounding.cause == "polynomial-form":
            detail = "the design is right, but polynomials this long do not survive being rounded."
            yield Cause(rounding.cause, detail, f"Run it as sections. {remake}")
        elif not verdict.realization:
            detail = "the design is right, but its number type has too few bits to hold it."
            fix = f"Let a header be proven for your --type. {_remake(verdict, '-f', 'c')}"
            yield Cause(rounding.cause, detail, fix)


def _of_the_device(verdict: Verdict, realization: Realization) -> list[Cause]:
    failed = [
        c for c in verdict.checks if not (c.passed or math.isnan(c.measured) or c.name == "code")
    ]
    details = {n: realization.describe(c) for n in _ARITHMETIC for c in failed if c.name == n}
    others = [check for check in failed if check.name not in _ARITHMETIC]
    is_measured = others and others[0].name != "stability"
    by_rounding = verdict.explanation and "quantization" in verdict.explanation.causes
    if by_rounding or (
        verdict.numbers_are_right and others and (not details or others[0].name != "error")
    ):
        details["quantization"] = (
            realization.describe(others[0]) if is_measured else realization.complaint
        )
    elif verdict.numbers_are_right and not realization.passed and not failed:
        details["unknown"] = realization.complaint
    if not details:
        return []
    fix = _device_fix(verdict, realization)
    return [
        Cause(name, f"as {realization.device.describe()}, {text}.", fix)
        for name, text in details.items()
    ]


def _device_fix(verdict: Verdict, realization: Realization) -> str:
    ideal, limits = realization.ideal, verdict.limits
    device = replace(realization.device, structure="auto")
    if realize(ideal, device, limits, strict=False).passed:
        return _remake(verdict)
    if not (alternative := working_alternative(ideal, device, limits)):
        return "No other structure or wider type passes. Lower the order or the sample rate."
    return f"It passes {alternative}. {_remake(verdict, *alternative.split()[1:])}"


def _remake(verdict: Verdict, *flags: str) -> str:
    """The command that makes the right numbers. Later flags replace earlier ones."""
    explanation, realization = verdict.explanation, verdict.realization
    request = (
        explanation.misdesign.asked
        if explanation
        else verdict.request or identified_request(verdict)
    )
    if not request and verdict.numbers_are_right and (actual := verdict.actual):
        request = Request(stored=(actual,), fs=actual.fs, normalized=actual.normalized)
    if not request or not all(part.source for part in request.stored):
        return "Design it again with `butterdesign design`."
    more = {}
    if realization:
        more = {"--type": realization.device.type, "--target": realization.device.target}
    elif explanation and len(explanation.undone.rows) == 1 and not flags:
        more = {} if "polynomial-form" in explanation.causes else {"--form": "ba"}
    more |= dict(zip(flags[::2], flags[1::2], strict=True))
    words = (word for flag in more.items() if flag != ("--target", "plain") for word in flag)
    return f"The right numbers: {design_command(request, *words)}"


def identified_request(verdict: Verdict) -> Request | None:
    if not (verdict.identity and (actual := verdict.actual)):
        return None
    stages = (verdict.identity.stage,)
    return Request(stages, fs=actual.fs, normalized=actual.normalized, analog=actual.analog)


def _corrected_numbers(explanation: Explanation) -> str:
    undone = explanation.undone
    if (
        sum(len(b + a) for b, a in undone.rows) > _MOST_NUMBERS_SHOWN
        or abs(explanation.gain_db) > 6000
    ):
        return ""
    factor = undone.gain * (-1 if explanation.inverted else 1) * 10 ** (-explanation.gain_db / 20)
    lines = []
    for index, (b, a) in enumerate(undone.rows):
        scaled = (value * (1 if index else factor) for value in b)
        lines.append(
            f"b = {' '.join(map(format_number, scaled))}; a = {' '.join(map(format_number, a))}"
        )
    return ":\n" + "\n".join(lines)


def _landing(made: Filter) -> str:
    landed = (edge for stage in made.stages for edge in stage.landed_cutoff(made.rate))
    return (
        "at " + " and ".join(format_frequency(f, made.normalized) for f in landed)
        if made.stages
        else "too low"
    )
