"""Screen one night: a label for each minute and each clip, and a verdict."""

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from capnokit.apnea import clips, context, hrv, textures, verdict
from capnokit.apnea.beats import Beats
from capnokit.apnea.cleaning import BoolArray, Intervals, clean
from capnokit.apnea.model import ApneaModel, load_apnea_model
from capnokit.apnea.network import Committee
from capnokit.apnea.reading import read_beats
from capnokit.apnea.series import Features
from capnokit.errors import CapnoError
from capnokit.readers.limits import MAX_HOURS, SPLIT_IT
from capnokit.recording import FloatArray
from capnokit.span import Span
from capnokit.start import start_json

_SHORT_NIGHT_MIN = 240
_LEAST_BEATS = 100
# Beats are timed no finer than in training, as rounding adds to the beat-to-beat features.
TICKS_PER_S = 100
# A list of intervals ends with its last beat, a moment before the recording did.
_LAST_BEAT_S = 2.0


@dataclass(frozen=True, eq=False)
class Night:
    """The result for one recording. A probability is NaN where the beats were unscorable."""

    beats: Beats
    intervals: Intervals
    minute_probabilities: FloatArray
    clip_probabilities: FloatArray
    method: str
    """What labelled the clips."""
    model: ApneaModel

    @property
    def span_s(self) -> Span:
        """What was screened, in the file's seconds. Minutes and clips count from its start."""
        first_s = self.beats.offset_s or 0.0
        return first_s, first_s + self.beats.duration_s

    @property
    def minutes(self) -> list[bool | None]:
        """True for each minute with apnea, None for an unscorable one."""
        return [None if math.isnan(p) else p > 0.5 for p in self.minute_probabilities.tolist()]

    @property
    def is_too_long(self) -> bool:
        return self.beats.duration_s > verdict.LONGEST_NIGHT_H * 3600

    @property
    def estimated_ahi(self) -> float | None:
        if self.is_too_long:
            return None
        return self.model.ahi_scale.estimate(self.minute_probabilities)

    @property
    def ahi_interval(self) -> tuple[float, float] | None:
        """It holds the true AHI in at least 4 of 5 nights at the hospitals that it learnt from."""
        ahi = self.estimated_ahi
        return None if ahi is None else self.model.ahi_scale.interval(ahi)

    @property
    def osa(self) -> bool | None:
        ahi = self.estimated_ahi
        return None if ahi is None else self.model.ahi_scale.verdict(ahi)

    def _reason(self, scorable: int) -> tuple[str | None, str]:
        """The code of a withheld verdict, and the reason for any."""
        limit = f"{verdict.OSA_AHI:g} events an hour"
        if self.is_too_long:
            return "not_one_night", f"{self.beats.duration_s / 3600:.1f} h is not one night"
        if self.estimated_ahi is None:
            needed = f"a verdict needs {verdict.LEAST_SCORABLE_MIN}"
            return "too_few", f"only {scorable} minutes are scorable, and {needed}"
        if self.osa is None:
            return "borderline", f"the estimated AHI is too close to {limit} to call"
        return None, f"the estimated AHI is {'at least' if self.osa else 'under'} {limit}"

    @property
    def summary(self) -> dict[str, Any]:
        scorable = len(self.minutes) - self.minutes.count(None)
        score = self.model.card.scores.get("ahi_mean_absolute_error")
        error = score.value if score and self.estimated_ahi is not None else None
        low, high = self.ahi_interval or (None, None)
        code, reason = self._reason(scorable)
        return {
            "osa": self.osa,
            "estimated_ahi": self.estimated_ahi,
            "ahi_low": low,
            "ahi_high": high,
            "ahi_error": None if error is None else round(error, 1),
            "code": code,
            "reason": reason,
            "scorable_minutes": scorable,
            "apnea_minutes": self.minutes.count(True),
            "beats": len(self.beats.times_s),
            "repaired_intervals": int(self.intervals.repaired.sum()),
        }

    @property
    def notes(self) -> tuple[str, ...]:
        notes = list(self.beats.notes)
        scorable = self.summary["scorable_minutes"]
        if self.is_too_long:
            notes.append(
                f"It lasts over {verdict.LONGEST_NIGHT_H} h, so it is not one night, and waking "
                "hours can look like apnea. Give the time in bed with --start and --end."
            )
        if scorable < 0.9 * (len(self.minutes) - 1):
            notes.append(
                f"{len(self.minutes) - scorable} of {len(self.minutes)} minutes are unscorable: "
                "their beats are missing, too irregular, or at a fixed rate."
            )
        if 0 < scorable < _SHORT_NIGHT_MIN:
            notes.append(
                "Each minute is judged against the rest of its night, "
                f"so under {_SHORT_NIGHT_MIN // 60} h the labels are less reliable."
            )
        if self.model.card.simulated:
            notes.append(self.model.card.warnings[0])
        return tuple(notes)

    def to_json(self) -> dict[str, Any]:
        return {
            "file": self.beats.source,
            "duration_s": round(self.beats.duration_s, 3),
            "span_s": None if self.beats.offset_s is None else list(self.span_s),
            **start_json(self.beats.start),
            "method": self.method,
            "summary": self.summary,
            "clips": [
                {
                    "t0_s": self.span_s[0] + index * clips.CLIP_S,
                    "apnea": None if math.isnan(p) else p > 0.5,
                    "probability": _rounded(p),
                }
                for index, p in enumerate(self.clip_probabilities.tolist())
            ],
            "minutes": self.minutes,
            "minute_probabilities": list(map(_rounded, self.minute_probabilities.tolist())),
            "notes": list(self.notes),
        }


def screen(
    beats: Beats | str | os.PathLike[str],
    *,
    method: str = "hrv",
    model: ApneaModel | str | os.PathLike[str] | None = None,
) -> Night:
    """Screen a night's beats, or a file that `read_beats` reads without options.

    `method` labels the clips: "hrv", or one of the thesis's, such as "thesis-30". The minutes and
    the verdict always come from "hrv".
    """
    model = model if isinstance(model, ApneaModel) else load_apnea_model(model)
    require_method(model, method)
    beats = beats if isinstance(beats, Beats) else read_beats(beats)
    intervals = intervals_of(beats)
    count = minute_count(beats)
    by_minute = np.full(count, np.nan)
    if hrv.scorable_minutes(intervals, count).any():
        by_minute = _apply(model.minutes, hrv.minute_features(intervals, count))
        by_minute = context.in_its_night(by_minute, model.night_weight)

    scorable = scorable_clips_of(beats, intervals)
    by_clip = np.full(len(scorable), np.nan)
    if scorable.any():
        if method == "hrv":
            committee, names = model.clips, clips.EVIDENCE
            rows = clips.clip_evidence(by_minute, scorable)
        else:
            committee, names = model.thesis[method], textures.NAMES
            rows = textures.night_textures(intervals, scorable)
        by_clip[scorable] = _apply(committee, dict(zip(names, rows.T, strict=True)))
    return Night(beats, intervals, by_minute, by_clip, method, model)


def require_method(model: ApneaModel, method: str) -> None:
    if method not in (methods := ("hrv", *model.thesis)):
        remedy = f"Choose from {', '.join(methods)}."
        raise CapnoError(method, "is not a method of this model", remedy)


def intervals_of(beats: Beats) -> Intervals:
    """Check that the recording can be screened at all, and clean its beats."""
    times_s = np.asarray(beats.times_s, dtype=float)
    if not (np.isfinite(times_s).all() and math.isfinite(beats.duration_s)):
        raise CapnoError(beats.source, "has beat times that are not numbers", "Leave them out.")
    if beats.duration_s + _LAST_BEAT_S < clips.CLIP_S:
        length = "{:.0f} min {:.0f} s".format(*divmod(int(beats.duration_s), 60))
        whole = beats.offset_s is None
        cause = "lasts" if whole else "was given a span of"
        cause += f" {length}, which is shorter than one {clips.CLIP_MIN} min clip"
        remedy = f"Give a longer {'recording' if whole else 'span'}, ideally a whole night."
        raise CapnoError(beats.source, cause, remedy)
    if beats.duration_s > MAX_HOURS * 3600:
        cause = f"spans {beats.duration_s / 3600:,.0f} h, and the limit is {MAX_HOURS} h"
        raise CapnoError(beats.source, cause, f"Check its rate and unit. {SPLIT_IT}")
    # The offset keeps times given in whole milliseconds clear of the rounding boundary.
    times_s = np.unique(np.floor(times_s * TICKS_PER_S + 0.501)) / TICKS_PER_S
    if len(times_s) < _LEAST_BEATS:
        cause = f"has only {len(times_s)} heartbeats in {beats.duration_s / 60:.0f} min"
        raise CapnoError(beats.source, cause, "Check that it is the right file, and its rate.")
    return clean(times_s)


def minute_count(beats: Beats) -> int:
    """Minutes begun, so that every moment of the recording has one."""
    return math.ceil(beats.duration_s / 60)


def scorable_clips_of(beats: Beats, intervals: Intervals) -> BoolArray:
    return clips.scorable_clips(intervals, beats.duration_s + _LAST_BEAT_S)


def _apply(committee: Committee, features: Features) -> FloatArray:
    if unknown := set(committee.features) - set(features):
        cause = f"needs a feature that this capnokit lacks ({min(unknown)})"
        raise CapnoError("the apnea model", cause, "Train it again.")
    return committee.probability(features)


def _rounded(probability: float) -> float | None:
    return None if math.isnan(probability) else round(probability, 4)
