"""What a reader of the results must know: who was left out, and what else sets groups apart."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd
from scipy import stats

from capnokit.studies.design import Design
from capnokit.studies.relations import is_numeric, words_in

LEFT_OUT_COLUMNS = ("file", "subject", "left_out_of", "reason")
_FEW_SUBJECTS = 5
# Medians this far apart matter whether or not there are enough subjects to prove it.
_RATE_RATIO, _SLIGHT_RATE_RATIO = 1.25, 1.05
_SHARE_APART = 0.25
_EQUIPMENT = {"sensor": "sensor", "rise_time_ms": "rise time", "sample_rate_hz": "sample rate"}


def left_out(
    recordings: pd.DataFrame, subjects: pd.DataFrame, design: Design, conditions: Sequence[str]
) -> pd.DataFrame:
    rows: list[tuple[str | None, str, str, str]] = []
    for column, part in (("problem", "everything"), ("withheld", "some features")):
        some = recordings.loc[recordings[column].notna(), ["file", "subject", column]]
        rows += [(file, subject, part, reason) for file, subject, reason in some.to_numpy()]
    unplaced = subjects.loc[subjects["problem"].notna(), ["subject", "problem"]].drop_duplicates()
    rows += [(None, subject, "the comparison", reason) for subject, reason in unplaced.to_numpy()]
    if design.pair:
        for subject, had in subjects.groupby("subject", sort=False)[design.pair]:
            if lacking := [name for name in conditions if name not in set(had)]:
                reason = f"has no usable recording for: {', '.join(lacking)}"
                rows.append((None, subject, "the comparison", reason))
    rows.sort(key=lambda row: row[2] == "some features")
    return pd.DataFrame(rows, columns=LEFT_OUT_COLUMNS, dtype=object)


def about_sides(
    kind: str, sides: Mapping[str, pd.DataFrame], recordings: pd.DataFrame, column: str
) -> Iterator[str]:
    """`sides` are the subjects of each group or condition, which is what `kind` calls them."""
    if len(sides) < 2:
        yield f"{column} gives fewer than two {kind}, so they are not compared."
        return
    if len({name.lower() for name in sides}) < len(sides):
        yield f"Some {kind} differ only in capitals, and count as different: {_some(list(sides))}."
    if small := [f"{name} ({len(s)})" for name, s in sides.items() if len(s) < _FEW_SUBJECTS]:
        yield f"So few subjects can show little, whatever the difference: {_some(small)}."
    rates = {name: side["rr_bpm"].dropna() for name, side in sides.items()}
    if _rates_differ([values for values in rates.values() if len(values)]):
        medians = _some([f"{name} {r.median():.1f}" for name, r in rates.items() if len(r)])
        yield (
            f"The {kind} differ in breathing rate (medians per minute: {medians}). Shape follows "
            "rate, so a difference in shape may be due to that."
        )
    for fact, words in _EQUIPMENT.items():
        placed = recordings[recordings[column].isin(list(sides))]
        used = placed[fact].map(_as_text, na_action="ignore").astype(object).fillna("not stated")
        shares = pd.crosstab(placed[column].to_numpy(), used.to_numpy(), normalize="index")
        if fact != column and (shares.max() - shares.min()).max() >= _SHARE_APART:
            each = [f"{name}: {' or '.join(row.index[row > 0])}" for name, row in shares.iterrows()]
            yield (
                f"The {kind} differ in {words} ({'; '.join(each[:6])}). Shape follows the sensor, "
                "so a difference in shape may be due to that."
            )


def about_data(recordings: pd.DataFrame, subjects: pd.DataFrame, design: Design) -> Iterator[str]:
    copies = recordings.loc[recordings["copy_of"].notna(), ["file", "copy_of"]].to_numpy()
    if len(copies):
        pairs = _some([f"{file} and {first}" for file, first in copies])
        yield f"Some files hold the very same samples, and each is counted: {pairs}."
    notes = recordings["analysis_notes"].fillna("")
    if misfits := list(recordings.loc[notes.str.contains("no longer fits|does not fit"), "file"]):
        yield f"Some edits do not fit their recording (see analysis_notes): {_some(misfits)}."
    for name in design.columns.values():
        numeric = name in subjects and name not in (design.by, design.pair)
        if numeric and is_numeric(subjects[name]) and (words := words_in(subjects[name])):
            yield f"In {name}, what is not a plain number counts as unknown: {_some(words)}."


def _rates_differ(rates: list[pd.Series]) -> bool:
    medians = [values.median() for values in rates]
    ratio = max(medians) / min(medians) if len(rates) > 1 else 1
    proven = ratio >= _SLIGHT_RATE_RATIO and stats.kruskal(*rates).pvalue < 0.05
    return bool(ratio >= _RATE_RATIO or proven)


def _as_text(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:.3g}"


def _some(texts: Sequence[str], most: int = 6) -> str:
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if texts[most:] else "")
