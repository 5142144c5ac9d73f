"""Set features against a manifest's numbers, and against a repeat of the same recording."""

import math
from collections.abc import Iterable, Sequence

import pandas as pd
from scipy import stats

from capnokit.studies import estimates
from capnokit.studies.comparing import corrected
from capnokit.studies.design import number_in

FEWEST_TO_CORRELATE = 5
_FEWEST_REPEATED = 3
CORRELATION_COLUMNS = (
    *("column", "condition", "feature", "n", "rho", "rho_low", "rho_high"),
    *("p", "p_adjusted", "p_fdr"),
)
REPEATABILITY_COLUMNS = (
    *("feature", "condition", "n", "recordings", "icc", "icc_low", "icc_high", "within_sd"),
)


def numbers_of(cells: pd.Series) -> pd.Series:
    return cells.map(number_in, na_action="ignore").astype(float)


def is_numeric(cells: pd.Series) -> bool:
    """Whether most of what it says is a number, and not always the same one."""
    numbers = numbers_of(cells)
    return bool(numbers.nunique() > 1 and numbers.count() > len(words_in(cells)))


def words_in(cells: pd.Series) -> list[str]:
    return [cell for cell in cells.dropna() if number_in(cell) is None]


def correlations(
    subjects: pd.DataFrame, column: str, features: Sequence[str], condition: str | None
) -> pd.DataFrame:
    rows, against = [], numbers_of(subjects[column])
    for feature in features:
        known = against.notna() & subjects[feature].notna()
        x, y = against[known].to_numpy(), subjects.loc[known, feature].to_numpy()
        if len(x) >= FEWEST_TO_CORRELATE and min(len(set(x)), len(set(y))) > 1:
            rho, p = stats.spearmanr(x, y)
            # SciPy approximates, and would call a perfect order of five impossible by chance.
            p = max(p, 2 / math.factorial(min(len(x), 170)))
            row = {"column": column, "condition": condition, "feature": feature, "n": len(x)}
            rows.append(row | estimates.rank_correlation(rho, len(x)).named("rho") | {"p": p})
    return corrected(pd.DataFrame(rows, columns=CORRELATION_COLUMNS))


def repeatability(
    recordings: pd.DataFrame, features: Sequence[str], condition: str | None
) -> pd.DataFrame:
    rows = []
    repeated = recordings[recordings["subject"].duplicated(keep=False)]
    places = list(repeated.groupby("subject").indices.values())
    for feature in features:
        column = repeated[feature].to_numpy()
        known = (values[~pd.isna(values)] for values in (column[at] for at in places))
        subjects = [values for values in known if len(values) > 1]
        if len(subjects) >= _FEWEST_REPEATED:
            icc, within_sd = estimates.icc(subjects)
            row = {"feature": feature, "condition": condition, "within_sd": within_sd}
            row |= {"n": len(subjects), "recordings": sum(map(len, subjects))}
            rows.append(row | icc.named("icc"))
    return pd.DataFrame(rows, columns=REPEATABILITY_COLUMNS)


def stacked(tables: Iterable[pd.DataFrame], columns: Sequence[str]) -> pd.DataFrame:
    filled = [table for table in tables if len(table)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=list(columns))
