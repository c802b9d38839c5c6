"""What an experiment is given, and what it hands back."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from data_prep.atomic import atomic_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Request:
    data: tuple[str, ...]
    """Records, folders or data set names, as the user gave them."""
    quick: bool = False
    """Do less, in about a minute, to show that the experiment runs."""
    out: Path | None = None
    """A folder for other files than the figures, such as TensorBoard's logs."""


@dataclass(frozen=True)
class Row:
    """One of the paper's results beside ours."""

    condition: str
    """The method, baseline or ablation, and what it was run on."""
    measure: str
    """With its unit, such as "accuracy (%)"."""
    paper: float | None
    """None where the paper gives no value that can be compared."""
    ours: float
    split: str
    """How the test data is kept apart: "in-sample", "record-wise", "subject-wise" or the like."""
    source: str = "real"
    """Either "real" or "simulated"."""


@dataclass(frozen=True)
class Result:
    title: str
    rows: Sequence[Row]
    findings: Sequence[str] = ()
    """Sentences that follow from this run's rows."""
    figures: Mapping[str, Callable[[Figure], None]] = field(default_factory=dict)
    """For each file stem, a function that draws on an empty figure. It may resize it."""

    def to_json(self) -> dict[str, Any]:
        rows = [asdict(row) for row in self.rows]
        return {"title": self.title, "rows": rows, "findings": list(self.findings)}

    def draw(self, folder: Path) -> list[Path]:
        from matplotlib.figure import Figure

        paths = []
        for stem, draw in self.figures.items():
            draw(figure := Figure(figsize=(8, 4.5), layout="constrained"))
            paths.append(folder / f"{stem}.png")
            with atomic_path(paths[-1]) as path:
                figure.savefig(path, dpi=110)
        return paths
