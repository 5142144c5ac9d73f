"""How often screening answers, and whether a sensor's lag changes what it says."""

from collections import Counter
from itertools import pairwise
from math import hypot

from capnokit.analysis import analyze
from capnokit.evaluation import Score, evaluate
from capnokit.parallel import run_all
from capnokit.readers import find_recordings, read, read_labels
from capnokit.resample import resample
from capnokit.simulator import simulate
from tests.benchmarks.figure import Figure, Unavailable
from tests.real_data import NO_REAL_DATA, REAL_DATA
from tests.shapes import RISE_MS_PER_S, excerpts, through_cheap_sensor, uneven_breathing

LAGS_S = (0.2, 0.4, 0.6, 0.8)
# Each sensor: its lags, and the rise time that is given over the true one of the first.
SENSORS = {
    "lag of 0.2-0.8 s, given": [((lag_s,), 1) for lag_s in LAGS_S],
    "given 10 % off": [((lag_s,), off) for lag_s in (0.4, 0.8) for off in (0.9, 1.1)],
    "given 25 % off": [((lag_s,), off) for lag_s in LAGS_S for off in (0.75, 1.25)],
    "0.5 s given, and 0.15 or 0.3 s more": [((0.5, more_s), 1) for more_s in (0.15, 0.3)],
    "lag of 0.1-3 s, unknown": [((lag_s,), 0) for lag_s in (0.1, 0.2, 0.3, 0.5, 1, 3)],
}
QUIET_S = (360, 1920)


def _behind_sensors(recording):
    def result(lags_s, given):
        rise_time_ms = round(RISE_MS_PER_S * lags_s[0] * given)
        seen = through_cheap_sensor(recording, *lags_s)
        return analyze(seen, rise_time_ms=rise_time_ms).screening.result

    after = {name: [result(*sensor) for sensor in sensors] for name, sensors in SENSORS.items()}
    return analyze(recording).screening.result, after


def _lag_figures(results):
    for name in SENSORS:
        pairs = [(was, now) for was, after in results if was != "withheld" for now in after[name]]
        kept = 100 * sum(was == now for was, now in pairs) / len(pairs)
        target = 85 if name.endswith("s, given") else None
        yield Figure(f"{name}: of {len(pairs)} verdicts, survive", kept, "%", at_least=target)
        yield Figure(
            "  turn over", sum(now not in (was, "withheld") for was, now in pairs), at_most=0
        )


def _simulated(case):
    rr_bpm, fin, seed = case
    if seed % 2:
        recording, _ = uneven_breathing(rr_bpm, fin, seed)
    else:
        severity = 4 + seed % 7 if fin else 1
        recording, _ = simulate("swallowing", rr_bpm=rr_bpm, severity=severity, seed=seed)
    result = analyze(recording).screening.result
    return "withheld" if result == "withheld" else (result == "obstructive") == fin


def _awake(name):
    return read(REAL_DATA / "awake" / f"{name}.csv.gz", column="co2_mmhg")


def _awake_figures(quiet, holding):
    results = [analyze(piece).screening.result for piece in quiet]
    answered = 100 * (1 - results.count("withheld") / len(results))
    yield Figure(f"{len(quiet)} quiet awake excerpts: get a verdict", answered, "%", at_least=75)
    others = [analyze(piece).screening.result for piece in holding]
    yield Figure(
        f"{len(holding)} with breath-holds: get one", len(others) - others.count("withheld")
    )
    yield Figure("  of all these, obstructive", (results + others).count("obstructive"), at_most=0)
    screenings = analyze(_awake("quiet-and-holds")).screenings
    steady = [s for s in screenings if QUIET_S[0] <= s.t0_s and s.t1_s <= QUIET_S[1]]
    changes = [
        abs(a.late_rise - b.late_rise) > hypot(a.late_rise_sd, b.late_rise_sd)
        for a, b in pairwise(steady)
    ]
    yield Figure(f"{len(changes)} successive quiet screenings: beyond the scatter", sum(changes))


def _numbers_behind_lag(path):
    seen, labels = through_cheap_sensor(read(path), 0.8), read_labels(path)
    return [evaluate(analyze(seen, rise_time_ms=ms), labels) for ms in (0, 1758)]


def _number_figures(paths):
    scores = zip(*run_all(_numbers_behind_lag, paths), strict=True)
    unknown, given = (sum(each, Score()).shown_shares() for each in scores)
    for name in ("etco2_wrong", "rate_wrong"):
        without = {"baseline": 100 * unknown[name], "baseline_name": "not given"}
        yield Figure(f"InVivo behind 0.8 s, given: {name}", 100 * given[name], "%", **without)


def run():
    cases = [(8 + seed % 23, fin, 1000 + seed) for seed in range(230) for fin in (False, True)]
    outcomes = Counter(run_all(_simulated, cases))
    figures = [
        Figure(
            f"{len(cases)} simulated: right", 100 * outcomes[True] / len(cases), "%", at_least=90
        ),
        Figure("  wrong", 100 * outcomes[False] / len(cases), "%", at_most=1),
    ]
    if not (REAL_DATA / "awake").is_dir():
        raise Unavailable(NO_REAL_DATA)
    long_one = _awake("quiet-and-holds")
    quiet = excerpts(long_one, *QUIET_S) + excerpts(_awake("rest"))
    holding = excerpts(long_one, QUIET_S[1]) + excerpts(_awake("breath-holds"))
    figures += _awake_figures(quiet, holding)

    paths = find_recordings(REAL_DATA / "capnobase" / "invivo")
    results = run_all(_behind_sensors, [*(resample(read(p), 100) for p in paths), *quiet, *holding])
    for label in ("obstructive", "regular"):
        labelled = [label in {rated.label for rated in read_labels(p).ranges} for p in paths]
        counts = Counter(was for (was, _), has in zip(results, labelled, strict=False) if has)
        figures += [Figure(f"InVivo, {label}: {result}", n) for result, n in sorted(counts.items())]
    return [*figures, *_lag_figures(results), *_number_figures(paths)]
