"""Compare groups of subjects, or each subject's conditions, feature by feature."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.multitest import multipletests

from capnokit.recording import FloatArray
from capnokit.results import Row
from capnokit.studies import estimates
from capnokit.studies.glossary import OF_A_GROUP

_FEWEST = 2
_EFFECT = ("effect", "effect_size", "effect_low", "effect_high")
_TEST = ("test", "p", "p_adjusted", "p_fdr", "note")
_TOO_FEW, _CONSTANT = "too few subjects have a value", "every subject has the same value"


def between_groups(
    groups: Mapping[str, pd.DataFrame], features: Sequence[str], of: str = ""
) -> pd.DataFrame:
    """Each group has a row for each of its subjects. The first is the reference."""
    rows = []
    for feature in features:
        values = {name: table[feature].dropna().to_numpy() for name, table in groups.items()}
        rows.append({"feature": feature, **_described(values), **_unpaired(values)})
    extra = ("auc", "auc_low", "auc_high") if len(groups) == 2 else ()
    return _table(rows, list(groups), extra, of)


def within_subjects(
    conditions: Mapping[str, pd.DataFrame], features: Sequence[str]
) -> pd.DataFrame:
    """Each condition is indexed by subject. Only those with a value under all of them count."""
    rows = []
    for feature in features:
        sides = [table[feature] for table in conditions.values()]
        matched = pd.concat(sides, axis=1).dropna().to_numpy()
        described = _described(dict(zip(conditions, matched.T, strict=True)))
        rows.append({"feature": feature, **described, **_paired(matched)})
    extra = ("change", "change_low", "change_high") if len(conditions) == 2 else ()
    return _table(rows, list(conditions), extra)


def corrected(table: pd.DataFrame) -> pd.DataFrame:
    """Fill in p corrected for the number of rows that have one."""
    table = table.astype(dict.fromkeys(("p", "p_adjusted", "p_fdr"), float))
    if (tested := table["p"].notna()).any():
        for column, method in (("p_adjusted", "holm"), ("p_fdr", "fdr_bh")):
            table.loc[tested, column] = multipletests(table.loc[tested, "p"], method=method)[1]
    return table


def _table(rows: list[Row], names: list[str], extra: Sequence[str], of: str = "") -> pd.DataFrame:
    described = [f"{statistic}_{name}" for name in names for statistic in OF_A_GROUP]
    columns = ["feature", "compared", *described, *_EFFECT, *extra, *_TEST]
    compared = " against ".join(names[::-1]) if len(names) == 2 else ", ".join(names)
    return corrected(pd.DataFrame(rows, columns=columns).assign(compared=of + compared))


def _described(groups: Mapping[str, FloatArray]) -> Row:
    row: Row = {}
    for name, values in groups.items():
        row[f"n_{name}"] = len(values)
        if len(values):
            q1, median, q3 = np.quantile(values, [0.25, 0.5, 0.75])
            sd = values.std(ddof=1) if len(values) > 1 else np.nan
            figures = {"mean": values.mean(), "sd": sd, "median": median, "q1": q1, "q3": q3}
            row |= {f"{statistic}_{name}": value for statistic, value in figures.items()}
    return row


def _unpaired(groups: Mapping[str, FloatArray]) -> Row:
    if len(groups) < 2:
        return {"note": "there is only one group"}
    tested = [values for values in groups.values() if len(values) >= _FEWEST]
    if len(tested) < 2:
        return {"note": _TOO_FEW}
    if not np.ptp(np.concatenate(tested)):
        return {"note": _CONSTANT}
    if len(groups) == 2:
        return {
            "effect": "Hedges' g",
            **estimates.hedges_g(*tested).named("effect", "effect_size"),
            **estimates.auc(*tested).named("auc"),
            "test": "Mann-Whitney U",
            "p": stats.mannwhitneyu(*tested).pvalue,
        }
    small = [name for name, values in groups.items() if len(values) < _FEWEST]
    return {
        "effect": "eta squared",
        **estimates.eta_squared(tested).named("effect", "effect_size"),
        "test": "Kruskal-Wallis",
        "p": stats.kruskal(*tested).pvalue,
        "note": f"too few subjects to test in: {', '.join(small)}" if small else None,
    }


def _paired(matched: FloatArray) -> Row:
    subjects, conditions = matched.shape
    if conditions < 2:
        return {"note": "there is only one condition"}
    if subjects < _FEWEST:
        return {"note": _TOO_FEW}
    if not np.ptp(matched, axis=1).any():
        return {"note": "no subject's value changed"}
    if conditions > 2:
        return {
            "effect": "Kendall's W",
            **estimates.kendalls_w(matched).named("effect", "effect_size"),
            "test": "Friedman",
            "p": stats.friedmanchisquare(*matched.T).pvalue,
        }
    # Rounded, or equal changes would be ranked by their floating-point dust.
    changes = (matched[:, 1] - matched[:, 0]).round(10)
    return {
        "effect": "paired Hedges' g",
        **estimates.paired_g(changes).named("effect", "effect_size"),
        **estimates.mean_change(changes).named("change"),
        "test": "Wilcoxon signed-rank",
        "p": _signed_rank_p(changes),
    }


def _signed_rank_p(changes: FloatArray) -> float:
    moved = changes[changes != 0]
    if len(moved) > 13 or len(set(abs(moved))) == len(moved):
        return float(stats.wilcoxon(moved).pvalue)
    # With ties among so few, SciPy tries every choice of signs, but one call at a time.
    signs = np.arange(2 ** len(moved))[:, None] >> np.arange(len(moved)) & 1
    ranks = stats.rankdata(abs(moved))
    return float(np.mean(abs((2 * signs - 1) @ ranks) >= abs(np.sign(moved) @ ranks)))
