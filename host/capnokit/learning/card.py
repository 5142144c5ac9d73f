"""A model card: what a model learnt from, how it was tested, and how it scored."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from typing import Any, Self

from capnofw import VERSION
from capnokit.errors import CapnoError
from capnokit.learning.dataset import DataSource
from capnokit.learning.metrics import Estimate

CARD_VERSION = 1
_USE = "For research only. This model is not a medical device and gives no diagnosis."
_SIMULATED = "Trained on simulation: its scores are not clinical accuracy."

Cell = str | int | float | None


@dataclass(frozen=True)
class Table:
    """Figures to show under a title. A float is shown to three decimals, None as dashes."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def text_rows(self) -> list[list[str]]:
        return [[_cell_text(cell) for cell in row] for row in self.rows]


def _software() -> dict[str, str]:
    return {"capnokit": VERSION, "scikit-learn": version("scikit-learn")}


@dataclass(frozen=True)
class ModelCard:
    """Holds no path, subject name or date, so it can be shared and a rebuild gives the same one."""

    task: str
    purpose: str
    data: tuple[DataSource, ...]
    features: tuple[str, ...]
    classifier: str
    protocol: str
    scores: Mapping[str, Estimate]
    facts: Mapping[str, str] = field(default_factory=dict)
    """Further lines, such as the size of each class and the operating point."""
    tables: tuple[Table, ...] = ()
    notes: tuple[str, ...] = ()
    seed: int = 0
    software: Mapping[str, str] = field(default_factory=_software)

    @property
    def simulated(self) -> bool:
        return any(source.simulated for source in self.data)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (_SIMULATED, _USE) if self.simulated else (_USE,)

    def summary(self) -> dict[str, str]:
        """The card's one-line entries, by heading."""
        kinds = [f"{s.name} ({'simulated' if s.simulated else 'real'})" for s in self.data]
        return {
            "Data": ", ".join(kinds) or "not stated",
            **self.facts,
            "Features": ", ".join(self.features),
            "Classifier": self.classifier,
            "Validation": self.protocol,
        }

    def score_table(self) -> Table:
        rows = [
            [name.replace("_", " ").replace("auc", "AUC"), score.value, score.low, score.high]
            for name, score in self.scores.items()
        ]
        return Table("Held-out scores", ["score", "value", "95 % from", "to"], rows)

    def to_json(self) -> dict[str, Any]:
        return {"version": CARD_VERSION, "simulated": self.simulated, **asdict(self)}

    @classmethod
    def from_json(cls, document: Mapping[str, Any], source: str = "model card") -> Self:
        try:
            if document["version"] > CARD_VERSION:
                cause = f"has a card of version {document['version']}, which is too new"
                raise CapnoError(source, cause, "Upgrade capnokit.")
            fields = {k: v for k, v in document.items() if k not in ("version", "simulated")}
            fields["data"] = tuple(DataSource(**entry) for entry in fields["data"])
            fields["scores"] = {k: Estimate(**v) for k, v in fields["scores"].items()}
            fields["tables"] = tuple(Table(**entry) for entry in fields["tables"])
            fields["features"], fields["notes"] = tuple(fields["features"]), tuple(fields["notes"])
            return cls(**fields)
        except (KeyError, TypeError, AttributeError) as error:
            raise CapnoError(source, "has a damaged model card", "Train it again.") from error

    def to_markdown(self) -> str:
        return "\n".join(self._markdown_lines())

    def _markdown_lines(self) -> Iterator[str]:
        yield f"# Model card: {_escape(self.task)}\n\n{_escape(self.purpose)}\n"
        yield f"**{' '.join(self.warnings)}**\n"
        software = ", ".join(f"{name} {number}" for name, number in self.software.items())
        entries = {**self.summary(), "Seed": str(self.seed), "Software": software}
        yield from (f"- **{_escape(name)}:** {_escape(text)}" for name, text in entries.items())
        credits_ = [[source.name, source.credit, source.terms] for source in self.data]
        owners = Table("Owners and terms of the data", ["data", "credit", "terms"], credits_)
        for table in (self.score_table(), *self.tables, owners):
            yield f"\n## {_escape(table.title)}\n"
            for row in (table.headings, ["---"] * len(table.headings), *table.text_rows()):
                yield f"| {' | '.join(map(_escape, row))} |"
        if self.notes:
            yield "\n## Notes\n"
            yield from (f"- {_escape(note)}" for note in self.notes)
        yield ""


def _cell_text(cell: Cell) -> str:
    if cell is None:
        return "--"
    return f"{cell:.3f}" if isinstance(cell, float) else str(cell)


def _escape(text: str) -> str:
    """Keep text from becoming markup. An underscore inside a word is already safe."""
    return re.sub(r"[\\`*\[\]<>|&#~]|\b_|_\b", r"\\\g<0>", " ".join(text.split()))
