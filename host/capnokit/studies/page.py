"""A study's page."""

import base64
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from capnokit.models import ModelSet
from capnokit.report.page import write_page
from capnokit.studies.figures import MOST_SIDES, Picture
from capnokit.studies.glossary import FEATURES
from capnokit.studies.measuring import FEWEST_BREATHS
from capnokit.studies.result import Study

_LIBRARIES = {"NumPy": "numpy", "SciPy": "scipy", "statsmodels": "statsmodels"}
_MOST_UNFOLDED = 9


def write_index(
    study: Study, path: Path, title: str, pictures: Sequence[tuple[Picture, str]], models: ModelSet
) -> None:
    """Each picture comes with the link to its file."""
    document = study.to_json()
    compared = {row["feature"]: row for row in document["comparison"]}
    drawn: dict[str, list[dict[str, object]]] = {"average": [], "box": [], "scatter": []}
    correlations = _records(study.correlations)
    for picture, link in pictures:
        source = "data:image/svg+xml;base64," + base64.b64encode(picture.svg).decode()
        row = compared.get(picture.feature) if picture.row is None else correlations[picture.row]
        drawn[picture.kind].append({"source": source, "link": link, "row": row})
    # The numbers that everybody looks for come first, then what differs most clearly.
    order = study.comparison.sort_values("p", kind="stable")["feature"].tolist()
    order.sort(key=lambda feature: {"etco2_mmhg": 0, "rr_bpm": 1}.get(feature, 2))
    places = {id(compared[feature]): at for at, feature in enumerate(order)}
    drawn["box"].sort(key=lambda box: places[id(box["row"])])
    good = study.recordings[study.recordings["problem"].isna()]
    write_page(
        "study.html",
        path,
        title,
        (),
        study=study,
        design=study.design,
        subjects=document["subjects"],
        measured=len(good),
        edited=good["edits"].count(),
        simulated=good["simulated"].any(),
        all_simulated=good["simulated"].all(),
        comparison=[compared[feature] for feature in order],
        tested=[row for row in compared.values() if row["p"] is not None],
        sides=[name[2:] for name in study.comparison if name.startswith("n_")][:MOST_SIDES],
        recordings=_records(study.recordings),
        left_out=document["left_out"],
        repeatability=_records(study.repeatability),
        paired=_records(study.paired),
        drawn=drawn,
        unfolded=_MOST_UNFOLDED,
        features=FEATURES,
        fewest_breaths=FEWEST_BREATHS,
        models=models,
        libraries={name: version(package) for name, package in _LIBRARIES.items()},
    )


def _records(table: pd.DataFrame) -> list[dict[str, object]]:
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))
