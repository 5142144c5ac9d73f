"""Judge a run of breaths, or say why that cannot be done. In memory only while it works.

It allocates. docs/screening.md gives the reasons for its numbers.
"""

from capnofw.clinical.screening import UNKNOWN, Verdict
from capnofw.compat import const
from capnofw.ondemand import borrow_shared

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from capnofw.clinical.screening import Run, Screening

    # A feature's typical value, its standard deviation, and the breaths that had it.
    Spreads = dict[str, tuple[int, int, int]]
    Refusal = tuple[str, str]

# A lag of 0.2 to 0.25 s on top of a clinical monitor's own gives these.
_SLOWEST_FALL_MS = const(580)
_SLOWEST_SETTLING_MS = const(300)
_DEEPEST_UNDERSHOOT_E4 = const(600)
_REBREATHING_MMHG_E2 = const(400)
# Restoring blurs a brief trough upwards.
_BLURRED_TROUGH_MMHG_E2 = const(70)


def typical(values: "list[int | None]") -> "int | None":
    """Average, less outliers beyond three median deviations. None if most values are unknown."""
    found = _spread(values)
    return found[0] if found else None


def _spread(values: "list[int | None]") -> "tuple[int, int, int] | None":
    known = sorted([value for value in values if value is not None])
    if 2 * len(known) <= len(values):
        return None
    median = known[len(known) // 2]
    deviation = sorted([abs(value - median) for value in known])[len(known) // 2]
    kept = [value for value in known if abs(value - median) <= 3 * deviation]
    return sum(kept) // len(kept), 3 * deviation // 2, len(known)


def judge(screening: "Screening", run: "Run", enough: bool) -> "Iterator[Verdict | None]":
    """Yield None between pieces of work, none with two scores in it, and then the verdict."""
    verdict = Verdict(run)
    spreads: Spreads = {}
    width = len(run.fields)
    for column, field in enumerate(run.fields):
        if not column & 1:
            yield None
        cells = [run.table[row * width + column] for row in range(run.count)]
        found = _spread([None if cell == UNKNOWN else cell for cell in cells])
        if found:
            spreads[field[:-3]] = found

    slow = _slow_sensor(screening, spreads, "settling_time_s", _SLOWEST_SETTLING_MS)
    slow_fall = _slow_sensor(screening, spreads, "fall_time_s", _SLOWEST_FALL_MS)
    refusal = (
        screening.veto or _unfit_breaths(run, enough) or _unfit_wave(screening, spreads, slow_fall)
    )
    model = screening.model
    # Lag only ever adds to the late rise. Of other features that is not known.
    if model and model.features != ("late_rise",):
        refusal = refusal or slow or slow_fall
    yield None
    scoring = borrow_shared("clinical", "scoring")
    measurable = not (refusal or slow)
    if not refusal:
        refusal = yield from scoring.classify(screening, spreads, slow, verdict)
    if refusal:
        verdict.code, verdict.reason = refusal
    if "late_rise" in spreads and (measurable or not refusal):
        verdict.late_rise_e4, scatter, _ = spreads["late_rise"]
        verdict.scatter_e4 = max(scatter, scoring.LEAST_DOUBT_E4)
    if screening.severity_model:
        yield None
        scoring.grade(
            screening.severity_model, spreads, None if measurable else refusal or slow, verdict
        )
    yield verdict


def _unfit_breaths(run: "Run", enough: bool) -> "Refusal | None":
    stepped = run.flaws["stepped"]
    if stepped >= 4 and 3 * stepped >= run.seen:
        return "stepped_plateau", "stepped plateau: a leak, or lungs that empty in turn"
    if enough:
        return None
    reason = "only %d usable breath%s" % (run.count, "s" * (run.count > 1))
    reason = reason if run.count else "no usable breaths"
    for flaw, count in run.flaws.items():
        if 2 * count > run.seen:
            reason += "; most are " + flaw
    return "too_few", reason


def _unfit_wave(
    screening: "Screening", spreads: "Spreads", slow: "Refusal | None"
) -> "Refusal | None":
    if "undershoot" in spreads and spreads["undershoot"][0] > _DEEPEST_UNDERSHOOT_E4:
        return "slow_sensor", "restored wave undershoots: the rise time is set too long"
    settles = "settling_time_s" in spreads
    inspired = spreads["fico2_mmhg"][0] - bool(screening.undone_ms) * _BLURRED_TROUGH_MMHG_E2
    if inspired >= _REBREATHING_MMHG_E2:
        # A lagging wave does not reach its baseline either.
        cause = "rebreathing" if settles else "rebreathing or a slow sensor"
        return slow or ("rebreathing", cause + ": inspired CO2 is 4 mmHg or more")
    if not settles:
        return "slow_sensor", "no clear downstroke: sensor too slow, or breaths too short"
    return None


def _slow_sensor(
    screening: "Screening", spreads: "Spreads", feature: str, slowest_ms: int
) -> "Refusal | None":
    if feature not in spreads or spreads[feature][0] <= slowest_ms:
        return None
    if screening.undone_ms:
        return "slow_sensor", "restored wave is still slow: measure the rise time again"
    fall_ms = spreads["fall_time_s"][0]
    return "slow_sensor", "sensor too slow (%d ms downstroke): give its rise time" % fall_ms
