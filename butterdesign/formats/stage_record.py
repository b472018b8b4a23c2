"""A stage as a JSON object, and back."""

from typing import Any

from butterdesign.core.stage import Spec, Stage
from butterdesign.errors import InputError


def stage_record(stage: Stage) -> dict[str, Any]:
    record = {
        "family": stage.family,
        "band": stage.band,
        "order": stage.order,
        "cutoff": list(stage.cutoff),
        "prewarp": stage.prewarp,
        **stage.settings,
    }
    if stage.q:
        record["q"] = stage.q
    if spec := stage.spec:
        record["spec"] = {
            "pass": list(spec.passes),
            "stop": list(spec.stops),
            "ripple_db": spec.ripple_db,
            "atten_db": spec.atten_db,
            "match": spec.match,
        }
    return record


def stage_from(record: Any) -> Stage:
    """Raises InputError for anything that `stage_record` could not have written."""
    try:
        family, norm = str(record["family"]), record.get("norm")
        spec = None
        if asked := record.get("spec"):
            edges = (tuple(map(float, asked[key])) for key in ("pass", "stop"))
            losses = float(asked["ripple_db"]), float(asked["atten_db"])
            spec = Spec(next(edges), next(edges), *losses, asked["match"], family, norm)
        ripple_db, atten_db, q = (
            None if record.get(key) is None else float(record[key])
            for key in ("ripple_db", "atten_db", "q")
        )
        cutoff, prewarp = tuple(map(float, record["cutoff"])), bool(record.get("prewarp", True))
        band, order = record["band"], record["order"]
        return Stage(band, cutoff, order, family, ripple_db, atten_db, norm, q, prewarp, spec)
    except InputError:
        raise
    except KeyError as missing:
        raise InputError(f"a stage has no {missing}.") from None
    except (TypeError, ValueError, AttributeError, OverflowError):
        raise InputError("a stage holds a value of the wrong kind.") from None
