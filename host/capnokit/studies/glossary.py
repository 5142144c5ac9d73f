"""What each column of a study's tables means, and its unit. docs/methods.md has the detail."""

from capnokit.spectral.spectra import LPC_ORDER

Entry = tuple[str, str]
"""The unit, and the meaning."""

VITALS: dict[str, Entry] = {
    "etco2_mmhg": ("mmHg", "End-tidal CO2"),
    "rr_bpm": ("/min", "Breathing rate"),
    "fico2_mmhg": ("mmHg", "Inspired CO2"),
}
SHAPE: dict[str, Entry] = {
    "late_rise": ("", "Share of the breath's height that is still to come at the knee"),
    "knee_level": ("", "Share of the height reached early in the expiration"),
    "fullness": ("", "Mean level of the expiration, over the height"),
    "plateau_slope_per_s": ("/s", "Slope of the plateau, over the height"),
    "rise_time_s": ("s", "Time from 10 to 90 % of the height"),
    "fall_time_s": ("s", "Time from 90 to 10 % of the drop"),
    "ar1_mmhg_s": ("mmHg s", "Area under the upstroke, from 4 to 10 mmHg"),
    "ar2_mmhg_s": ("mmHg s", "Area under the downstroke, from 10 to 4 mmHg"),
    "ar1_ar2_mmhg_s": ("mmHg s", "Sum of the areas AR1 and AR2"),
    "ar3_mmhg_s": ("mmHg s", "Area from 4 mmHg to the maximum"),
    "ar4_mmhg_s": ("mmHg s", "Area from the maximum back to 4 mmHg"),
    "dco2_dt_mmhg_per_s": ("mmHg/s", "Mean slope from 4 mmHg to the maximum"),
    "s1_mmhg_per_s": ("mmHg/s", "Slope of the first 0.2 s of the upstroke"),
    "s2_mmhg_per_s": ("mmHg/s", "Slope from 0.8 to 1.2 s into the expiration"),
    "s3_mmhg_per_s": ("mmHg/s", "Slope of the last half second of the expiration"),
    "sr_percent": ("%", "Slope ratio, S2 over S1"),
    "alpha_deg": ("degrees", "Angle between the upstroke and the plateau"),
    "beta_deg": ("degrees", "Angle between the plateau and the downstroke"),
    "hollow": ("", "Depth of the deepest dip in the expiration, over the height"),
    "settling_time_s": ("s", "Time constant of the end of the downstroke"),
    "undershoot": ("", "Fall of a restored wave below the inspired level, over the drop"),
}
WINDOW: dict[str, Entry] = {
    "activity": ("", "Hjorth's activity: variance of the scaled wave"),
    "mobility": ("/s", "Hjorth's mobility"),
    "complexity": ("", "Hjorth's complexity"),
    "mad": ("", "Mean absolute deviation of the scaled wave"),
    "swing_mmhg": ("mmHg", "Range of the wave in 15 s"),
    "baseline_mmhg": ("mmHg", "Minimum of the wave in 15 s"),
    "etco2_spread": ("", "Range of end-tidal CO2 in 15 s, over the swing"),
    "holding_fraction": ("", "Share of the upper half of the wave that is level or climbing"),
    "sagging_fraction": ("", "Share of the upper half of the wave that is falling"),
    "aperiodicity": ("", "How little the wave repeats: 0 exactly, 1 not at all"),
    "usable_fraction": ("", "Share of a window's breaths that are usable"),
    "dented_fraction": ("", "Share of a window's breaths that are notched, stepped or sagging"),
}
SPECTRAL: dict[str, Entry] = {
    "fft_frequency_hz": ("Hz", "Frequency of the first Fourier component"),
    "fft_magnitude": ("", "RMS of the first Fourier component, over that of the wave"),
    "fft_bandwidth_hz": ("Hz", "Width of the first Fourier component at half power"),
    "fft_components": ("", "Number of Fourier components"),
    "burg_frequency_hz": ("Hz", "Frequency of the first component of Burg's spectrum"),
    "burg_magnitude": ("", "RMS of the first Burg component, over that of the wave"),
    "burg_second_frequency_hz": ("Hz", "Frequency of the second Burg component; 0 if none"),
    "burg_total_power_mmhg2": ("mmHg²", "Total power of Burg's spectrum"),
    "burg_components": ("", "Number of components of Burg's spectrum"),
    **{f"lpc_{n}": ("", f"Linear prediction coefficient {n}") for n in range(1, LPC_ORDER + 1)},
}
SCORE: dict[str, Entry] = {"screening_score": ("", "The obstruction model's score")}

FAMILIES = {
    "the median over time of what the screen showed": VITALS,
    "the median of the usable breaths": SHAPE,
    "of the screening of the whole recording": SCORE,
    "the median of the regular 15 s windows": WINDOW,
    "of the steadiest five clean breaths": SPECTRAL,
}
FEATURES = {name: entry for family in FAMILIES.values() for name, entry in family.items()}

ABOUT_A_RECORDING: dict[str, Entry] = {
    "t0_s": ("s", "Start of the span that was analysed, from the file's first sample"),
    "t1_s": ("s", "End of that span"),
    "recording_started": ("", "The date and time of the first sample, if the file gives them"),
    "breaths": ("", "Number of breaths found"),
    "usable_breaths": ("", "Number of breaths clean enough for their shape to count"),
    "screening": ("", "obstructive, not_obstructive or withheld. It is no diagnosis."),
    "screening_reason": ("", "Why the screening was withheld"),
    "sensor": ("", "The sensor, as the manifest or the handheld names it"),
    "sample_rate_hz": ("Hz", "The file's sample rate"),
    "rise_time_ms": ("ms", "The sensor's rise time, where one was given"),
    "simulated": ("", "Whether the wave comes from the simulator"),
    "edits": ("", "What a reviewer changed. The row's numbers are with those changes."),
    "withheld": ("", "Why some of the row's features are empty"),
    "analysis_notes": ("", "What was assumed or noticed in reading and analysing the file"),
    "copy_of": ("", "An earlier file that holds the very same samples"),
    "report": ("", "The recording's report, within the study's folder"),
    "problem": ("", "Why the row takes no part in the comparison"),
}
OTHER: dict[str, Entry] = {
    "file": ("", "The recording, as it was listed"),
    "subject": ("", "Who was recorded"),
    "recordings": ("", "Number of recordings of which a subject's features are the median"),
    "t_exp_s": ("s", "Start of the expiration, from the file's first sample"),
    "t_insp_s": ("s", "Start of the inspiration"),
    "usable": ("", "Whether the breath's shape counts"),
    "flaw": ("", "Why it does not"),
    "feature": ("", "The feature that the row is about"),
    "group": ("", "The group whose subjects the row is about"),
    "condition": ("", "The condition whose recordings the row is about"),
    "compared": ("", "What is compared with what. A positive effect: the first named is higher."),
    "change": ("the feature's", "Mean change within a subject"),
    "effect": ("", "Which effect size this is"),
    "effect_size": ("", "Size of the difference, in the measure that `effect` names"),
    "auc": ("", "Chance that a subject of the first-named group has the higher value"),
    "test": ("", "Which rank test gave p"),
    "p": ("", "Two-sided p value, not corrected"),
    "p_adjusted": ("", "p after Holm's correction for the number of features tested"),
    "p_fdr": ("", "p after Benjamini and Hochberg's correction, which limits false discoveries"),
    "note": ("", "Why a figure is missing, or who took no part in it"),
    "column": ("", "The manifest's column that the feature is set against"),
    "n": ("", "Number of subjects"),
    "rho": ("", "Spearman's rank correlation"),
    "icc": ("", "Intraclass correlation ICC(1,1): 1 is perfectly repeatable"),
    "within_sd": ("the feature's", "Standard deviation between one subject's recordings"),
    "reason": ("", "Why it was left out"),
    "left_out_of": ("", "What it takes no part in"),
}
OF_A_GROUP: dict[str, Entry] = {
    "n": ("", "Number of subjects with a value"),
    "mean": ("the feature's", "Mean"),
    "sd": ("the feature's", "Standard deviation"),
    "median": ("the feature's", "Median"),
    "q1": ("the feature's", "Lower quartile"),
    "q3": ("the feature's", "Upper quartile"),
}
_BOUNDS = {"low": "Lower", "high": "Upper"}


def explain(column: str) -> Entry:
    """For any column that is not the manifest's own."""
    for how, family in FAMILIES.items():
        if column in family:
            unit, meaning = family[column]
            return unit, f"{meaning}. For a recording, {how}."
    if entry := ABOUT_A_RECORDING.get(column) or OTHER.get(column):
        return entry
    statistic, _, group = column.partition("_")
    if statistic in OF_A_GROUP:
        unit, meaning = OF_A_GROUP[statistic]
        return unit, f"{meaning}, for {group}"
    unit = "the feature's" if statistic == "change" else ""
    return unit, f"{_BOUNDS[group]} end of the 95 % interval of the {statistic} figure"
