from pathlib import Path
from typing import Annotated, Any

import typer

from capnokit.cli import options
from capnokit.cli.output import print_json, progress_bar


def _setting(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


def _spans(flag: str, texts: list[str] | None) -> list[tuple[float, float]] | None:
    try:
        pairs = [text.replace(":", "-").split("-") for text in texts or ()]
        return [(float(start), float(end)) for start, end in pairs] or None
    except ValueError:
        raise typer.BadParameter(
            "must be START-END in seconds, as in 60-90", param_hint=flag
        ) from None


def command(
    out: Annotated[
        Path,
        typer.Option(
            "--out", "-o", metavar="PATH", help="A .csv, .edf or .xlsx; a cohort's folder."
        ),
    ],
    scenarios: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SCENARIO]...",
            help="Any of healthy, obstruction, rebreathing, hypoventilation, hyperventilation, "
            "cardiac, cleft, shallow, apnea, cough, speech, noise, drift, lag. The seed also "
            "draws the sizes of these:\n\n\b\n"
            "rippled-downstroke, compressions, compressions-only,\n"
            "apnea-with-heartbeat, apnea-with-uneven-heartbeat,\n"
            "apnea-on-raised-baseline, apnea-with-gas-left, coughing,\n"
            "talking, swallowing, pairs, triples, very-slow,\n"
            "very-slow-and-high, high-three-in-five,\n"
            "diluted-with-deep-breaths,\n"
            "bifid-plateau, leaking-line, healthy-at-30, newborn,\n"
            "healthy-then-fin, rate-rise, etco2-drop, gas-challenge",
        ),
    ] = None,
    duration: Annotated[float, _setting("--duration", "SECONDS", "Length.")] = 120,
    rate: Annotated[float, _setting("--rate", "HZ", "Samples/s.")] = 100,
    seed: options.Seed = 0,
    cohort: Annotated[
        int | None, _setting("--cohort", "N", "Write N graded subjects and their manifest.")
    ] = None,
    severity: Annotated[
        float | None, _setting("--severity", "1-10", "Obstruction; 1 is none.")
    ] = None,
    rr: Annotated[float | None, _setting("--rr", "BPM", "Breaths/min, 0.5-150.")] = None,
    etco2: Annotated[float | None, _setting("--etco2", "MMHG", "End-tidal CO2, 1-150.")] = None,
    fico2: Annotated[float | None, _setting("--fico2", "MMHG", "Inspired CO2.")] = None,
    variability: Annotated[
        float | None, _setting("--variability", "0-0.3", "Relative spread of breath length.")
    ] = None,
    cardiac: Annotated[
        float | None, _setting("--cardiac", "MMHG", "Depth of cardiac oscillations.")
    ] = None,
    noise: Annotated[float | None, _setting("--noise", "MMHG", "Standard deviation.")] = None,
    drift: Annotated[float | None, _setting("--drift", "MMHG", "Zero error at the end.")] = None,
    lag: Annotated[float | None, _setting("--lag", "SECONDS", "Sensor time constant.")] = None,
    resolution: Annotated[
        float | None, _setting("--resolution", "MMHG", "Step that samples are rounded to.")
    ] = None,
    apnea: Annotated[list[str] | None, _setting("--apnea", "START-END", "Repeatable.")] = None,
    cough: Annotated[list[str] | None, _setting("--cough", "START-END", "Repeatable.")] = None,
    speech: Annotated[list[str] | None, _setting("--speech", "START-END", "Repeatable.")] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Make a capnogram, or a graded cohort, with its ground truth.

    Example: capno simulate obstruction cough --severity 7 --out wheeze.csv
    """
    from capnokit.simulator import simulate
    from capnokit.simulator.cohort import check_simulation, write_cohort, write_simulation

    scenario = "+".join(scenarios or ["healthy"])
    given = {
        "duration_s": duration,
        "rate_hz": rate,
        "seed": seed,
        "severity": severity,
        "rr_bpm": rr,
        "etco2_mmhg": etco2,
        "fico2_mmhg": fico2,
        "variability": variability,
        "cardiac_mmhg": cardiac,
        "noise_mmhg": noise,
        "drift_mmhg": drift,
        "lag_s": lag,
        "resolution_mmhg": resolution,
        "apnea": _spans("--apnea", apnea),
        "cough": _spans("--cough", cough),
        "speech": _spans("--speech", speech),
    }
    settings: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if cohort is None:
        check_simulation(out, force=force)
        recording, labels = simulate(scenario, **settings)
        truth = write_simulation(recording, labels, out)
        breaths = len(labels.t_exp_s)
        written = {"file": str(out), "labels": str(truth), "breaths": breaths}
        text = f"Wrote {out}: {duration:g} s, {breaths} simulated breaths. Ground truth: {truth}"
    else:
        with progress_bar("Simulating") as progress:
            manifest = write_cohort(
                out, cohort, scenario, progress=progress, force=force, **settings
            )
        written = {"manifest": str(manifest), "subjects": cohort}
        text = f"Wrote {cohort} simulated subjects, listed in {manifest}"
    if as_json:
        print_json(written)
    else:
        print(text)
