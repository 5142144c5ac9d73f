"""Manifests and lists."""

import numpy as np
import pytest

from capnokit import CapnoError
from capnokit.readers.tables.small_table import read_table

MANIFEST = "File,Subject ID,FEV1\nmy a.csv,P1,2.5\nb.csv,P2,\n"


@pytest.mark.parametrize(
    "content",
    [
        MANIFEST,
        MANIFEST.encode("utf-16"),
        MANIFEST.replace(",", ";").replace("2.5", "2,5"),
        "Study list\n\n# draft\n" + MANIFEST + ",,\nFile,Subject ID,FEV1\n",
        "Exported,by,me\n" + MANIFEST,
    ],
)
def test_manifest(saved, content):
    manifest = read_table(saved(content), headings=["file"])
    assert [row[:2] for row in manifest.rows] == [["my a.csv", "P1"], ["b.csv", "P2"]]
    assert (manifest.find("patient", "subject_id"), manifest.find("age")) == (1, None)
    np.testing.assert_array_equal(manifest.numbers(2), [2.5, np.nan])


@pytest.mark.parametrize(("above", "names"), [("", ()), ("Title\nRR\ns\n", ("RR (s)",))])
def test_single_column(saved, above, names):
    intervals = read_table(saved(above + "0,8\n0,81\n0,79\n"))
    assert (intervals.names, intervals.numbers(0).tolist()) == (names, [0.8, 0.81, 0.79])


def test_text_among_numbers_is_refused_by_line(saved):
    with pytest.raises(CapnoError, match="line 2, column 2 is not a number"):
        read_table(saved(MANIFEST)).numbers(1)
