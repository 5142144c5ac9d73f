"""Gather usable breaths into runs, have each run judged, and keep the verdict while it is fresh."""

from array import array

from capnofw.compat import const
from capnofw.dsp.outline import POINTS
from capnofw.dsp.records import Breath
from capnofw.ondemand import borrow_shared

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from capnofw.dsp.outline import Outline
    from capnofw.models.model import Model

TARGET = const(16)
FEWEST = const(10)
# Enough for slow breathing, and for the end of a recording that already has a screening.
FEWEST_SLOW = const(6)
UNKNOWN = const(-0x3FFFFFFF)

_SLOW_RUN_MS = const(60000)
_LONGEST_RUN_MS = const(120000)
_PAUSE_MS = const(20000)
_STALE_MS = const(60000)

# Always kept, beside the models' features.
_OWN_FIELDS = (
    "late_rise_e4",
    "fico2_mmhg_e2",
    "fall_time_s_e3",
    "settling_time_s_e3",
    "undershoot_e4",
)


class Verdict:
    """What one run of breaths showed. `score` lies between `low` and `high`."""

    result = "withheld"
    code: "str | None" = None
    reason: "str | None" = None
    score: "float | None" = None
    low: "float | None" = None
    high: "float | None" = None
    threshold: "float | None" = None
    # The breaths' typical late rise, and its standard deviation among them.
    late_rise_e4: "int | None" = None
    scatter_e4: "int | None" = None
    severity: "int | None" = None
    severity_reason: "str | None" = None
    severity_simulated: "bool | None" = None

    def __init__(self, run: "Run") -> None:
        self.breaths = run.count
        self.t0_ms = run.t0_ms
        self.t1_ms = run.t1_ms
        count = max(run.count, 1)
        self.span_ms = max(run.spans_ms // count, 1)
        # The average breath, in 240ths of its height.
        self.outline = bytes([max(0, min(255, total // count)) for total in run.outline])

    def facts(self) -> "dict[str, object]":
        """For the recording. One comes every minute, so what is not known is left out."""
        facts: dict[str, object] = {"screening": self.result, "score": self.score}
        facts["reason"] = self.reason
        for name in ("code", "low", "high", "late_rise_e4", "severity", "breaths"):
            value = getattr(self, name)
            if value is not None:
                facts[name] = round(value, 3) if isinstance(value, float) else value
        return facts


class Run:
    """The breaths since the last screening. `table` has a row of `fields` for each usable one."""

    def __init__(self, fields: "list[str]") -> None:
        self.fields = fields
        self.table = array("i", bytes(4 * TARGET * len(fields)))
        self.outline = array("i", bytes(4 * POINTS))
        self.flaws = {"short": 0, "small": 0, "notched": 0, "stepped": 0, "sagging": 0}
        self.count = self.seen = self.t0_ms = self.t1_ms = self.spans_ms = 0

    def add(self, breath: Breath, outline: "Outline") -> None:
        if not self.seen:
            self.t0_ms = breath.t_exp_s_e3
        self.t1_ms = breath.t_insp_s_e3
        self.seen += 1
        if breath.flaw:
            if breath.flaw in self.flaws:
                self.flaws[breath.flaw] += 1
            return
        at = self.count * len(self.fields)
        for field in self.fields:
            value = getattr(breath, field)
            self.table[at] = UNKNOWN if value is None else value
            at += 1
        sums, points = self.outline, outline.points
        base, height = outline.base, outline.height
        for i in range(POINTS):
            sums[i] += 240 * (points[i] - base) // height
        self.spans_ms += outline.span_ms
        self.count += 1

    def enough(self) -> bool:
        slow = self.t1_ms - self.t0_ms >= _SLOW_RUN_MS and 2 * self.count >= self.seen
        return self.count >= (FEWEST_SLOW if slow else FEWEST)

    def full(self) -> bool:
        complete = self.count == TARGET or self.flaws["stepped"] == TARGET
        return complete or self.t1_ms - self.t0_ms >= _LONGEST_RUN_MS


class Screening:
    """`verdict` is the latest, or None. `run` is what has been gathered towards the next."""

    def __init__(self, model: "Model | None", severity_model: "Model | None" = None) -> None:
        self.model = model
        self.severity_model = severity_model
        self.undone_ms = 0  # the rise time that has been undone in these breaths
        # A code and a reason that the wave cannot show, to withhold every result for.
        self.veto: "tuple[str, str] | None" = None
        self.baseline: "Verdict | None" = None
        fields = set(_OWN_FIELDS)
        for given in (model, severity_model):
            fields.update(given.fields if given else ())
        self._fields = sorted(fields)
        self._screened = self._had_enough = False
        self._latest_ms = self._judged = 0
        self.restart()

    def restart(self) -> None:
        """Drop the verdict, and begin with the breaths still to come."""
        self.verdict: "Verdict | None" = None
        self.run = Run(self._fields)
        self._judging: "Iterator[Verdict | None] | None" = None

    def on_breath(self, breath: Breath, outline: "Outline") -> None:
        self._latest_ms = breath.t_insp_s_e3
        if not self.run.full():
            self.run.add(breath, outline)

    def poll(self, now_ms: int) -> bool:
        """Do one piece of the work that is due, and return True if that gave a new verdict."""
        quiet_ms = now_ms - self._latest_ms
        if self._judging:
            verdict = next(self._judging)
            if verdict:
                self.verdict, self._judging = verdict, None
                return True
        elif self.run.full() or (quiet_ms >= _PAUSE_MS and self.run.enough()):
            self._close(self.run.enough())
        elif quiet_ms >= _STALE_MS and self.run.count and not self._screened:
            self._close(False)  # so that a recording can say how few there were
        elif quiet_ms >= _STALE_MS and (self.verdict or self.run.seen):
            self.restart()
        return False

    def finish(self) -> bool:
        """At the end of a recording, judge what is left. Call until it returns False."""
        if not self._judging:
            enough = self.run.enough() or (self._had_enough and self.run.count >= FEWEST_SLOW)
            if self._screened and not enough:
                return False
            self._close(enough)
        while not self.poll(self._latest_ms):
            pass
        return True

    def busy(self) -> bool:
        return self._judging is not None

    def progress(self) -> int:
        """Usable breaths towards the next verdict, which stay counted while they are judged."""
        return self._judged if self._judging else self.run.count

    def change(self) -> "tuple[int, bool] | None":
        """The late rise less the baseline's, and whether that exceeds the scatter of both."""
        now, before = self.verdict, self.baseline
        if not now or not before or now is before or now.late_rise_e4 is None:
            return None
        change = now.late_rise_e4 - (before.late_rise_e4 or 0)
        return change, change**2 > (now.scatter_e4 or 0) ** 2 + (before.scatter_e4 or 0) ** 2

    def _close(self, enough: bool) -> None:
        self._judging = borrow_shared("clinical", "judging").judge(self, self.run, enough)
        self._judged = self.run.count
        self.run = Run(self._fields)
        self._screened = True
        self._had_enough |= enough
