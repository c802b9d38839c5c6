"""Light augmentation that suits any detector."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from data_prep.record import Record


def vary_leads(record: Record, rng: np.random.Generator) -> Record:
    """The record with its leads in a random order, each with a random sign and gain."""
    order = rng.permutation(len(record.leads))
    gains = rng.choice([-1.0, 1.0], len(order)) * np.exp(rng.uniform(-0.7, 0.7, len(order)))
    leads = tuple(record.leads[lead] for lead in order)
    return replace(record, signal=record.signal[:, order] * gains, leads=leads)
