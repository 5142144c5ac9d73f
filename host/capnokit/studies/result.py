"""A study's tables, worked out from what was measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from capnokit.readers.cohort import Cohort
from capnokit.studies import cautions, relations, tables
from capnokit.studies.comparing import between_groups, within_subjects
from capnokit.studies.design import Design, in_order
from capnokit.studies.measuring import Measured

_EVERYONE = "all"


@dataclass(frozen=True, eq=False)
class Study:
    """docs/studies.md describes each table. One that does not apply has no rows."""

    recordings: pd.DataFrame
    subjects: pd.DataFrame
    breaths: pd.DataFrame
    comparison: pd.DataFrame
    paired: pd.DataFrame
    correlations: pd.DataFrame
    repeatability: pd.DataFrame
    left_out: pd.DataFrame
    warnings: tuple[str, ...]
    design: Design
    groups: tuple[str, ...]
    conditions: tuple[str, ...]
    measured: Sequence[Measured]
    """For each row of `recordings`."""

    def tables(self) -> dict[str, pd.DataFrame]:
        """By name: the four that every study has, and those of the rest that have rows."""
        always = ("recordings", "subjects", "breaths", "comparison")
        names = (*always, "paired", "correlations", "repeatability", "left_out")
        return {n: getattr(self, n) for n in names if n in always or len(getattr(self, n))}

    def to_json(self) -> dict[str, Any]:
        def rows(table: pd.DataFrame) -> Any:
            return table.astype(object).where(table.notna(), None).to_dict("records")

        return {
            "recordings": len(self.recordings),
            "reused": sum(found.reused for found in self.measured),
            "subjects": self.subjects["subject"].nunique(),
            "groups": self.groups,
            "conditions": self.conditions,
            "comparison": rows(self.comparison),
            "left_out": rows(self.left_out),
            "warnings": self.warnings,
        }


def conclude(cohort: Cohort, measured: Sequence[Measured], design: Design) -> Study:
    recordings = tables.recording_table(cohort.rows, measured, design)
    subjects = tables.subject_table(recordings, design)
    good = recordings[recordings["problem"].isna()]
    placed = subjects[subjects["problem"].isna()]
    groups, conditions = _split(placed, design.by), _split(placed, design.pair)
    warnings = [f"{note}." for note in cohort.notes]
    if design.by:
        one_each = {name: g.groupby("subject")[["rr_bpm"]].median() for name, g in groups.items()}
        warnings += cautions.about_sides("groups", one_each, good, design.by)
    if design.pair:
        warnings += cautions.about_sides("conditions", conditions, good, design.pair)
    warnings += cautions.about_data(recordings, subjects, design)
    comparison, paired = _compare(placed, groups, list(conditions), design)
    numeric = [
        name
        for name in design.columns.values()
        if name in subjects and name != design.pair and relations.is_numeric(subjects[name])
    ]
    correlations = (
        relations.correlations(part, name, design.features, condition)
        for name in numeric
        for condition, part in _per_condition(subjects, design).items()
    )
    repeats = (
        relations.repeatability(part, design.features, condition)
        for condition, part in _per_condition(
            good[good["subject"].isin(placed["subject"])], design
        ).items()
    )
    return Study(
        recordings,
        subjects,
        tables.breath_table(recordings, measured),
        comparison,
        paired,
        relations.stacked(correlations, relations.CORRELATION_COLUMNS),
        relations.stacked(repeats, relations.REPEATABILITY_COLUMNS),
        cautions.left_out(recordings, subjects, design, list(conditions)),
        tuple(warnings),
        design,
        tuple(groups),
        tuple(conditions),
        measured,
    )


def _split(table: pd.DataFrame, column: str | None) -> dict[str, pd.DataFrame]:
    names = in_order(table[column].dropna()) if column else []
    return {name: table[table[column] == name] for name in names}


def _per_condition(table: pd.DataFrame, design: Design) -> Mapping[Any, pd.DataFrame]:
    """One subject's conditions are not independent, so they are never pooled."""
    return _split(table, design.pair) if design.pair else {None: table}


def _compare(
    placed: pd.DataFrame, groups: Mapping[str, pd.DataFrame], conditions: list[str], design: Design
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The main comparison; and with both groups and conditions, each group's own change."""
    features, nothing = list(design.features), pd.DataFrame(columns=["group", "feature"])

    def sides(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
        indexed = table.set_index("subject")
        return {name: indexed.loc[indexed[design.pair] == name, features] for name in conditions}

    if len(conditions) < 2:
        return between_groups(groups or {_EVERYONE: placed}, features), nothing
    if len(groups) < 2:
        return within_subjects(sides(placed), features), nothing
    first, last = conditions[0], conditions[-1]
    each = {name: sides(group) for name, group in groups.items()}
    changes = {name: (side[last] - side[first]).round(10) for name, side in each.items()}
    paired = pd.concat({name: within_subjects(side, features) for name, side in each.items()})
    return (
        between_groups(changes, features, f"change from {first} to {last}: "),
        paired.rename_axis(["group", None]).reset_index("group").reset_index(drop=True),
    )
