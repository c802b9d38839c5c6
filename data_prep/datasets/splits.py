"""Splits that keep each group, such as a woman's records, on one side."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence

from data_prep.errors import InputError


def grouped_folds(groups: Sequence[str], k: int, seed: int = 0) -> list[list[int]]:
    """The test indices of k folds of nearly equal size.

    The largest groups are dealt first, so that known women are spread over the folds.
    """
    members = _shuffled_members(groups, seed)
    if not 2 <= k <= len(members):
        raise InputError(
            f"Cannot make {k} folds from {len(members)} separate women or records. "
            "Use at least 2 folds, and no more folds than that."
        )
    folds: list[list[int]] = [[] for _ in range(k)]
    for indices in sorted(members, key=len, reverse=True):
        min(folds, key=len).extend(indices)
    return [sorted(fold) for fold in folds]


def validation_split(
    groups: Sequence[str], share: float, seed: int = 0
) -> tuple[list[int], list[int]]:
    """(training, validation) indices, with about `share` of the records in validation.

    Validation is empty only if `share` is 0 or there is a single group.
    """
    if not 0 <= share < 1:
        raise InputError(f"A validation share of {share} is impossible. Give 0 or more, below 1.")
    members = _shuffled_members(groups, seed)
    wanted = share * len(groups)
    held: list[int] = []
    for indices in members:
        size = len(held) + len(indices)
        if size < len(groups) and abs(size - wanted) < abs(len(held) - wanted):
            held += indices
    if not held and share > 0 and len(members) > 1:
        held = min(members, key=len)
    return sorted(set(range(len(groups))) - set(held)), sorted(held)


def _shuffled_members(groups: Sequence[str], seed: int) -> list[list[int]]:
    """Ordered by a hash, so that neither the records' order nor NumPy's version matters."""
    members: dict[str, list[int]] = {}
    for index, group in enumerate(groups):
        members.setdefault(group, []).append(index)
    order = sorted(members, key=lambda group: hashlib.sha256(f"{seed}:{group!r}".encode()).digest())
    return [members[group] for group in order]
