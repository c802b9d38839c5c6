"""The tensors of one step of stream_cnn_v2. Parts are joined along the rows.

| Input rows | Channels |
|---|---|
| each lead of each frame | its 5 whitened and 5 scaled samples, and the size of each five |
| each frame, for each memory | see `memory` |

| Output rows | Channels |
|---|---|
| each frame, for each early head and then the final one | the logits named below |
"""

from data_prep.views.conditioning import TICK

LEADS = 4
FRAME = 5
"""Samples per network output."""
FRAMES = TICK // FRAME
CHANNELS = 2 * FRAME + 2
MEMORIES = 2
"""Each has an early head of its own, which says what it is to learn."""
LEAD_ROWS = FRAMES * LEADS
INPUT_ROWS = LEAD_ROWS + MEMORIES * FRAMES

OUTPUTS = 4
FETAL, MATERNAL, PRESENCE, NEAR = range(OUTPUTS)
"""A peak at each beat of either heart; that a fetus is being found; that its beat is close by."""
EARLY_DELAY, FINAL_DELAY = 8, 23
"""The frames by which the heads lag the input."""
