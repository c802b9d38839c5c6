"""Recordings as arrays: NumPy's .npy and .npz, and MATLAB's .mat of any version."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from data_prep.errors import InputError
from data_prep.formats.columns import find_columns
from data_prep.formats.encoding import read_small_text
from data_prep.formats.source import (
    Channel,
    Source,
    check_channel_count,
    check_fits_in_memory,
    reading,
)
from data_prep.record import Array

HEAD_ROWS = 5000
MISSING_DIGITAL = -32768
_RATE = re.compile(r"(.*\.)?(fs|sr|srate|sfreq|(sampl(e|ing)_?)(rate|freq(uency)?))(_?hz)?", re.I)
_NUMERIC_CLASS = re.compile(rb"double|single|u?int\d+")
_TOO_LARGE = "Save it as .npy or as a version 7.3 .mat, which are read in blocks."


@dataclass(frozen=True)
class _Variable:
    shape: tuple[int, ...]
    cut: Callable[[Any], Array]
    """Takes an index, and reads no more than it has to."""

    @property
    def length(self) -> int:
        return max(self.shape, default=1)

    @property
    def width(self) -> int:
        return math.prod(self.shape) // max(1, self.length)

    def rows(self, start: int, stop: int) -> Array:
        """(samples, leads), taking the longest axis as time."""
        axis = self.shape.index(self.length)
        part = np.moveaxis(self.cut((*[slice(None)] * axis, slice(start, stop))), axis, 0)
        return part.reshape(len(part), -1).astype(np.float64)


def open_numpy(path: Path) -> Source:
    import zipfile

    with reading(path, "a NumPy file of numbers"):
        if zipfile.is_zipfile(path):
            with np.load(path, allow_pickle=False) as arrays:
                n_bytes = sum(member.file_size for member in arrays.zip.infolist())
                check_fits_in_memory(path, n_bytes // 8, _TOO_LARGE)
                return _open_variables(path, "NumPy", _in_memory(_without_pickles(arrays)))
        # Mapped anew for each block, or the pages that were read would stay in memory.
        mapped = partial(np.lib.format.open_memmap, path, mode="r")
        array = mapped()
        variable = _Variable(array.shape, lambda index: np.array(mapped()[index]))
        return _open_variables(path, "NumPy", {"": variable} if _is_real(array) else {})


def open_matlab(path: Path) -> Source:
    with reading(path, "a MATLAB file"):
        with path.open("rb") as file:
            is_hdf5 = b"\x89HDF" in file.read(520)
        variables = _hdf5_variables(path) if is_hdf5 else _matlab_variables(path)
        for info in (path.with_suffix(".info"), path.with_suffix(".INFO")):
            if "val" in variables and info.is_file():
                return _open_physiobank(path, info, variables["val"])
        return _open_variables(path, "MATLAB", variables)


def _without_pickles(arrays: Mapping[str, Any]) -> dict[str, Any]:
    """NumPy pickles a dict or None that is saved beside the signal. Those stay unread."""
    values = {}
    for name in arrays:
        try:
            values[name] = arrays[name]
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise
    return values


def _is_real(array: Any) -> bool:
    return bool(array.dtype.kind in "iuf")


def _in_memory(values: Mapping[str, Any], prefix: str = "") -> dict[str, _Variable]:
    variables: dict[str, _Variable] = {}
    for name, value in values.items():
        if isinstance(value, dict):
            variables |= _in_memory(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | np.number | int | float):
            array = np.atleast_1d(value)
            if _is_real(array):
                variables[prefix + name] = _Variable(array.shape, array.__getitem__)
    return variables


def _matlab_variables(path: Path) -> dict[str, _Variable]:
    from scipy.io import loadmat

    # SciPy gives logical masks as uint8, and so too the hidden __function_workspace__, in which
    # MATLAB keeps datetimes, strings and tables, and which is often longer than the signal.
    shapes = {
        name: shape
        for name, shape, kind in _list_matlab(path)
        if kind != "logical" and not name.startswith("__")
    }
    check_fits_in_memory(path, sum(map(math.prod, shapes.values())), _TOO_LARGE)
    return _in_memory(loadmat(path, simplify_cells=True, variable_names=list(shapes)))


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


def _hdf5_variables(path: Path) -> dict[str, _Variable]:
    import h5py

    def cut(name: str, index: Any) -> Array:
        with h5py.File(path, "r") as file:
            return np.asarray(file[name][index])

    def visit(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or name.startswith("#") or not _is_real(item):
            return
        # Text, masks and objects are stored as integers, and an empty array as its shape.
        kind = np.bytes_(item.attrs.get("MATLAB_class", b"double"))
        numbers = _NUMERIC_CLASS.fullmatch(kind) and "MATLAB_empty" not in item.attrs
        if numbers and not item.external:  # which would be some other file's content
            variables[name.replace("/", ".")] = _Variable(item.shape, partial(cut, name))

    variables: dict[str, _Variable] = {}
    with h5py.File(path, "r") as file:
        file.visititems(visit)
    return variables


def _open_variables(path: Path, format: str, variables: Mapping[str, _Variable]) -> Source:
    """The longest arrays are the signal, and a number called fs or the like is its rate."""
    length = max((variable.length for variable in variables.values() if variable.width), default=0)
    if length < 2:
        raise InputError(f"{path} holds no array of real numbers. Save a samples-by-leads matrix.")
    signals = {name: v for name, v in variables.items() if v.length == length and v.width}
    for variable in signals.values():
        if sum(size > 1 for size in variable.shape) > 2:
            raise InputError(
                f"{path} holds an array of shape {variable.shape}. Save a samples-by-leads matrix."
            )
    check_channel_count(path, sum(variable.width for variable in signals.values()))
    matrices = [name for name, variable in signals.items() if variable.width > 1]
    names: list[str] = []
    for name, variable in signals.items():
        short = name.rpartition(".")[2]
        if variable.width == 1:
            names.append(short)
        else:
            names += [f"{short}_{n + 1}" if matrices[1:] else "" for n in range(variable.width)]
    rates = {
        float(np.ravel(variable.cut(...))[0])
        for name, variable in variables.items()
        if _RATE.fullmatch(name) and math.prod(variable.shape) == 1
    }
    read = partial(_read, path, list(signals.values()))
    head = next(read(range(len(names)), HEAD_ROWS))
    fs = rates.pop() if len(rates) == 1 else None
    columns = find_columns(names, [""] * len(names), head, fs, path)
    mixed = matrices and len(columns.names) > signals[matrices[0]].width
    note = f"The arrays {', '.join(signals)} are all read as leads. Choose with --leads."
    return Source(
        format=format,
        name=path.stem,
        path=path,
        files=(path,),
        channels=columns.channels(length),
        read=columns.reader(read, path),
        notes=(note,) if mixed else (),
        no_rate=columns.no_rate,
    )


def _read(
    path: Path, variables: Sequence[_Variable], columns: Sequence[int], size: int
) -> Iterator[Array]:
    with reading(path, "a file of arrays"):
        for start in range(0, variables[0].length, size):
            block = np.hstack([variable.rows(start, start + size) for variable in variables])
            yield block.take(columns, axis=1)


def _open_physiobank(path: Path, info: Path, values: _Variable) -> Source:
    """PhysioBank's export: digital values, with their names, gains and rate in a .info file."""
    text = read_small_text(info)
    number = r"([-+]?\d[\d.,]*(?:e[-+]?\d+)?)"
    row = rf"^[ \t]*\d+[ \t]+(.+?)[ \t]+{number}[ \t]+{number}(?:[ \t]+(\S+))?[ \t]*$"
    rows = re.findall(row, text, re.MULTILINE | re.IGNORECASE)
    rate = re.search(rf"sampling\s+frequency:?\s*{number}", text, re.IGNORECASE)
    if len(rows) != values.width:
        raise InputError(
            f"{info} describes {len(rows)} signals, but {path.name} has {values.width}. "
            "Download both again, or remove the .info and give --fs."
        )
    with reading(info, "PhysioBank's .info"):
        fs = float(rate[1].replace(",", ".")) if rate else None
        gains, bases = (np.array([float(r[i].replace(",", ".")) for r in rows]) for i in (1, 2))
    gains[gains == 0] = 1

    def read(columns: Sequence[int], size: int) -> Iterator[Array]:
        for block in _read(path, [values], columns, size):
            block[block == MISSING_DIGITAL] = np.nan
            yield (block - bases.take(columns)) / gains.take(columns)

    channels = tuple(Channel(name, fs, values.length, unit) for name, _, _, unit in rows)
    return Source("PhysioBank MATLAB", path.stem, path, (path, info), channels, read)
