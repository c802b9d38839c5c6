"""Stopping glibc from returning each step's tensors to the system, which can double its cost."""

from __future__ import annotations

import ctypes
import platform

from zoo.import_hooks import after_import

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3


def keep_block_memory() -> None:
    """Spare `run` from fetching its working memory anew for each block, which costs it 5%.

    glibc keeps twice the size of the largest allocation yet freed. This one is never touched.
    """
    bytes(3 * 2**20)


def tune_with_tensorflow() -> None:
    """Tune it if TensorFlow is ever imported. That changes the process, so only ours call this."""
    after_import("tensorflow", _keep_freed_memory)


def _keep_freed_memory() -> None:
    if platform.system() == "Linux" and platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 512 * 2**20)
        mallopt(_M_TOP_PAD, 64 * 2**20)  # A whole heap, or threads would still unmap theirs.
