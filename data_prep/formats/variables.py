"""The named arrays in NumPy's .npy and .npz files, and in MATLAB's .mat of any version."""

from __future__ import annotations

import math
import re
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from data_prep.formats.source import MAX_CHANNELS, check_fits_in_memory, reading
from data_prep.record import Array

_NUMERIC_CLASS = re.compile(rb"double|single|u?int\d+")
_TOO_LARGE = "Save it as .npy or as a version 7.3 .mat, which are read in blocks."


@dataclass(frozen=True, eq=False)
class Variable:
    """An array of real numbers, whose longest axis is taken as time."""

    shape: tuple[int, ...]
    cut: Callable[[Any], Array]
    """Takes an index, and reads no more than it has to."""

    @staticmethod
    def of(array: Array) -> Variable:
        return Variable(array.shape, array.__getitem__)

    @property
    def length(self) -> int:
        return max(self.shape, default=1)

    @property
    def width(self) -> int:
        return math.prod(self.shape) // max(1, self.length)

    def rows(self, start: int, stop: int) -> Array:
        """(samples, leads)"""
        if not self.shape:
            return np.array(self.cut(...), np.float64, ndmin=2)
        axis = self.shape.index(self.length)
        part = np.moveaxis(self.cut((*[slice(None)] * axis, slice(start, stop))), axis, 0)
        return part.reshape(len(part), self.width).astype(np.float64)


@dataclass
class Workspace:
    """A field is named `struct.field`, and the cells of `ecg` are `ecg{1}`, `ecg{2}` and so on."""

    format: str
    numbers: dict[str, Variable] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)
    masks: dict[str, Variable] = field(default_factory=dict)

    def add(self, name: str, value: Any) -> None:
        if isinstance(value, Mapping) or hasattr(value, "_fieldnames"):
            for key, item in (value if isinstance(value, Mapping) else vars(value)).items():
                if not key.startswith("_"):
                    self.add(f"{name}.{key}" if name else key, item)
        elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
            cells = value if isinstance(value, list) else list(value.ravel())
            if all(isinstance(cell, str) for cell in cells):
                self.texts[name] = cells
            elif len(cells) <= MAX_CHANNELS:
                for number, cell in enumerate(cells, 1):
                    self.add(f"{name}{{{number}}}", cell)
        elif isinstance(value, np.ndarray | np.generic | int | float | str):
            array = np.atleast_1d(value)
            if array.dtype.kind in "US":
                self.texts[name] = [text.strip() for text in array.ravel().astype(str).tolist()]
            elif array.dtype.kind in "iufb" and array.size:
                (self.masks if array.dtype == bool else self.numbers)[name] = Variable.of(array)
            elif type(array) is np.ndarray:  # and not one of SciPy's MATLAB objects
                self.add(name, {key: array[key] for key in array.dtype.names or ()})


def holds_arrays(path: Path) -> bool:
    """By its content: `save -ascii` writes text into a .mat, and any name may be given."""
    with path.open("rb") as file:
        start = file.read(128)
    if start.startswith(b"PK\x03\x04"):
        return path.suffix.lower() == ".npz"
    if start.startswith(b"\x93NUMPY") or path.suffix.lower() in (".npy", ".npz"):
        return True
    return path.suffix.lower() == ".mat" and (start.startswith(b"MATLAB") or b"\0" in start)


def load_workspace(path: Path) -> Workspace:
    if path.suffix.lower() != ".mat":
        with reading(path, "a NumPy file of numbers"):
            return _load_npz(path) if zipfile.is_zipfile(path) else _load_npy(path)
    with reading(path, "a MATLAB file"):
        with path.open("rb") as file:
            is_hdf5 = b"\x89HDF" in file.read(520)
        return _load_hdf5(path) if is_hdf5 else _load_matlab(path)


def _load_npy(path: Path) -> Workspace:
    # Mapped anew for each block, or the pages that were read would stay in memory.
    mapped = partial(np.lib.format.open_memmap, path, mode="r")

    def cut(key: Any, index: Any) -> Array:
        return np.array(mapped()[key][index])

    workspace, whole = Workspace("NumPy"), mapped()
    for name in whole.dtype.names or [""]:
        array = whole[name or ...]
        if array.dtype.kind in "iufb" and array.size:
            place = workspace.masks if array.dtype == bool else workspace.numbers
            place[name] = Variable(array.shape, partial(cut, name or ...))
    return workspace


def _load_npz(path: Path) -> Workspace:
    workspace, n_values, npy = Workspace("NumPy"), 0, np.lib.format
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if not member.filename.endswith(".npy"):
                continue
            with archive.open(member) as file:
                is_first = npy.read_magic(file) == (1, 0)
                read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
                shape, _, dtype = read_header(file)
                if dtype.hasobject:  # NumPy pickles a dict or None that is saved beside the signal
                    continue
                if (
                    min(shape, default=0) < 0
                    or math.prod(shape) * dtype.itemsize > member.file_size
                ):
                    raise ValueError(f"{member.filename} is too small for its shape, {shape}")
                n_values += math.prod(shape) * max(1, dtype.itemsize // 8)
                check_fits_in_memory(path, n_values, _TOO_LARGE)
                file.seek(0)
                workspace.add(member.filename[:-4], npy.read_array(file, allow_pickle=False))
    return workspace


def _load_matlab(path: Path) -> Workspace:
    from scipy.io import loadmat

    # MATLAB keeps datetimes, strings and tables in the hidden __function_workspace__.
    listing = [entry for entry in _list_matlab(path) if not entry[0].startswith("__")]
    check_fits_in_memory(path, sum(math.prod(shape) for _, shape, _ in listing), _TOO_LARGE)
    values = loadmat(path, simplify_cells=True, variable_names=[name for name, _, _ in listing])
    workspace = Workspace("MATLAB")
    for name, _, kind in listing:
        value = values.get(name)
        # SciPy gives logical masks as uint8.
        is_mask = kind == "logical" and isinstance(value, np.ndarray)
        workspace.add(name, np.asarray(value, bool) if is_mask else value)
    return workspace


def _list_matlab(path: Path) -> list[tuple[str, tuple[int, ...], str]]:
    """Each variable's name, shape and class, but for objects, on which whosmat fails."""
    from scipy.io.matlab import varmats_from_mat, whosmat

    with suppress(TypeError):
        return whosmat(path)
    check_fits_in_memory(path, path.stat().st_size // 8, _TOO_LARGE)
    listing = []
    with path.open("rb") as file:
        for _, variable in varmats_from_mat(file):
            with suppress(TypeError):
                listing += whosmat(variable)
    return listing


def _load_hdf5(path: Path) -> Workspace:
    import h5py

    def cut(place: str, index: Any) -> Array:
        with h5py.File(path, "r") as file:
            return np.asarray(file[place][index])

    def visit(name: str, item: Any, in_cell: bool = False) -> None:
        # An external data set would be some other file's content.
        if not isinstance(item, h5py.Dataset) or name.startswith("#") or item.external:
            return
        # Text, masks and objects are stored as integers, and an empty array as its shape.
        name, kind = name.replace("/", "."), np.bytes_(item.attrs.get("MATLAB_class", b"double"))
        if "MATLAB_empty" in item.attrs or not item.size:
            return
        if h5py.check_ref_dtype(item.dtype) and item.size <= MAX_CHANNELS and not in_cell:
            cells = [f"{name}{{{number + 1}}}" for number in range(item.size)]
            for cell, reference in zip(cells, item[...].ravel(), strict=True):
                visit(cell, item.file[reference], in_cell=True)
            workspace.texts[name] = [text for c in cells for text in workspace.texts.pop(c, ())]
        elif kind == b"char" and item.ndim == 2 and item.size < 100 * MAX_CHANNELS:
            workspace.texts[name] = ["".join(map(chr, row)).strip() for row in item[...].T]
        elif item.dtype.kind in "iuf" and (kind == b"logical" or _NUMERIC_CLASS.fullmatch(kind)):
            place = workspace.masks if kind == b"logical" else workspace.numbers
            place[name] = Variable(item.shape, partial(cut, item.name))

    workspace = Workspace("MATLAB")
    with h5py.File(path, "r") as file:
        file.visititems(visit)
    return workspace
