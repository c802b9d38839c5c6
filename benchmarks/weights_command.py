"""The command line that the scripts which train shipped weights share."""

from __future__ import annotations

import argparse
import logging
from collections.abc import Callable, Iterable
from pathlib import Path


def stage_parser(description: str, stages: Iterable[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="holds the databases, each in its folder")
    parser.add_argument("out", type=Path)
    parser.add_argument("--until", choices=list(stages), default="final")
    parser.add_argument("--fold", type=int, nargs="+", default=[None], metavar="K")
    return parser


def train_folds(parser: argparse.ArgumentParser, train_stages: Callable[..., Path]) -> None:
    given = vars(parser.parse_args())
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    for fold in given.pop("fold"):
        print(train_stages(fold=fold, **given))
