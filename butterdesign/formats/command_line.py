"""The `design` command that makes a filter."""

import shlex
from collections.abc import Iterable

from butterdesign.core.design import Request
from butterdesign.core.stage import DEFAULT_Q, SETTING_OPTIONS, Spec, Stage
from butterdesign.core.units import format_number


def design_command(request: Request, *more: str) -> str:
    """Quoted for a POSIX shell. `more` holds further arguments."""
    return shlex.join(["butterdesign", "design", *request_arguments(request), *more])


def request_arguments(request: Request) -> list[str]:
    words = [word for part in request.stored for word in ("--from", part.source)]
    words += request.stored[0].read_with if request.stored else ()
    if request.retune is not None:
        words += ["--retune", format_number(request.retune)]
        words += [f"--{request.stages[0].band}", _frequencies(request.stages[0].cutoff)]
    else:
        alone = len(request.stages) == 1 and not request.spec
        stages = (_stage_arguments(stage, alone, request.spec) for stage in request.stages)
        words += [word for arguments in sorted(stages) for word in arguments]
    if request.spec:
        words += _spec_arguments(request.spec)
    if not all(stage.prewarp for stage in request.stages):
        words.append("--no-prewarp")
    if request.analog or request.normalized:
        words.append("--analog" if request.analog else "--normalized")
    elif request.fs:
        words += ["--fs", format_number(request.fs)]
    for flag, value in (("--sections", request.sections), ("--gain", request.gain)):
        words += [flag, value] if value else []
    return words


def _frequencies(values: Iterable[float]) -> str:
    return ",".join(map(format_number, values))


def _stage_arguments(stage: Stage, alone: bool, spec: Spec | None) -> list[str]:
    flag, cutoff = f"--{stage.band}", _frequencies(stage.cutoff)
    if stage.q:
        return [flag, cutoff if stage.q == DEFAULT_Q else f"{cutoff}:q={format_number(stage.q)}"]
    settings = {"--order": str(stage.order)}
    if stage.family != "butter" or (spec and spec.family != "butter"):
        settings["--family"] = stage.family
    for name, value in stage.settings.items():
        settings[SETTING_OPTIONS[name]] = value if name == "norm" else format_number(value)
    if alone:
        return [flag, cutoff, *(word for setting in settings.items() for word in setting)]
    own = (f"{option.rpartition('-')[2]}={value}" for option, value in settings.items())
    return [flag, ":".join([cutoff, *own])]


def _spec_arguments(spec: Spec) -> list[str]:
    words = ["--pass", _frequencies(spec.passes), "--stop", _frequencies(spec.stops)]
    words += ["--ripple", format_number(spec.ripple_db), "--atten", format_number(spec.atten_db)]
    words += ["--match", spec.match] if spec.match != "pass" else []
    words += ["--family", spec.family] if spec.family != "butter" else []
    return words + (["--bessel-norm", spec.norm] if spec.norm else [])
