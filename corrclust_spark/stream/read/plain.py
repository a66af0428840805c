"""Takes a list of tuples, a list of ids or a NumPy array as an input.

Their columns have no names, so they get those of the argument that they were given as.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from numbers import Integral, Real
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.layouts import plain
from corrclust_spark.core.errors import InputError, counted
from corrclust_spark.core.names import ANSWER, CLUSTER_ID, DST, ID, OLD_CLUSTER_ID, SCORE, SRC
from corrclust_spark.core.objective.lp_rounding import X
from corrclust_spark.core.options.tables import ANSWERS, LINK_TABLES, REDIRECTS, UPDATE
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.schema.header import Hints
from corrclust_spark.stream.read.table import BATCH_ROWS, ArrowTable, Batch

PLAIN_TYPES = list, tuple, set, frozenset, range, np.ndarray
_PAIR_TABLES = "edges", *LINK_TABLES
# The columns that each argument may have. Any other argument holds clusters.
_FORMS: dict[str, list[tuple[str, ...]]] = {
    "edges": [(SRC, DST), (SRC, DST, SCORE)],
    **{name: [(SRC, DST)] for name in LINK_TABLES},
    ANSWERS: [(SRC, DST, ANSWER)],
    "lp_solution": [(SRC, DST, X)],
    "vertices": [(ID,)],
    UPDATE: [(ID,)],
    REDIRECTS: [(OLD_CLUSTER_ID, CLUSTER_ID)],
}
_CLUSTERS = [(ID, CLUSTER_ID)]
# FAISS gives this as the id of each neighbour that it did not find.
_PADDING = -1


def _as_id(cell: Any, name: str) -> int | str | None:
    """Give a cell as an integer or as text, with nothing rounded. NaN is missing."""
    if isinstance(cell, str | UUID):
        return str(cell)
    if isinstance(cell, Integral) and not isinstance(cell, bool):
        return int(cell)
    is_float = isinstance(cell, float | np.floating)
    if cell is None or (is_float and cell != cell):
        return None
    if is_float and abs(cell) + 1 > abs(cell) and cell.is_integer():
        return int(cell)
    raise InputError(
        f"{name} has {cell!r:.80} as an id, which is neither text nor an exact integer.\n"
        "Give each record such an id, as by numbering them."
    )


def id_array(cells: Sequence[Any], name: str) -> pa.Array:
    """Convert the ids of a table. They are integers if all are, and else text."""
    kinds = set(map(type, cells))
    if kinds not in ({int}, {str}):
        cells = [_as_id(cell, name) for cell in cells]
        kinds = set(map(type, cells))
    if str not in kinds:
        for kind in (pa.int64(), pa.uint64()):
            try:
                return pa.array(cells, kind)
            except (OverflowError, pa.ArrowInvalid):
                continue
    if int in kinds:
        distinct = set(cells)
        if twins := [own for own in distinct if type(own) is int and str(own) in distinct]:
            raise InputError(
                f"{name} has both {min(twins)} and '{min(twins)}' as ids.\nIf they are one record, "
                "give all ids one type. If they are two, rename one."
            )
        cells = [None if cell is None else str(cell) for cell in cells]
    return _column(cells, name, ID)


def _for_arrow(cells: Any) -> Any:
    """Even out what Arrow refuses: the other byte order, and numbers of several types."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind not in "OUT":
        return cells.astype(cells.dtype.newbyteorder("="), copy=False)
    cells = cells.tolist() if isinstance(cells, np.ndarray) else cells
    kinds = set(map(type, cells)) - {type(None)}
    if len(kinds) > 1 and all(issubclass(kind, Real | np.bool_) for kind in kinds):
        number = int if all(issubclass(kind, Integral) for kind in kinds) else float
        return [None if cell is None else number(cell) for cell in cells]
    return cells


def _column(cells: Any, name: str, label: str) -> pa.Array:
    """Convert a list or a one-dimensional array."""
    if isinstance(cells, pa.Array):
        return cells
    try:
        return plain(pa.array(_for_arrow(cells), from_pandas=True))
    except (pa.ArrowException, OverflowError, UnicodeError) as error:
        found, wanted = "mixed or unusual values", "plain values of one type"
        raise bad_rows.column_type_error(name, label, found, wanted) from error


def of_columns(columns: Mapping[str, Any], name: str) -> ArrowTable:
    """Take lists or arrays of one length. Only those in use are converted."""
    names = list(columns)

    @cache
    def column(position: int) -> pa.Array:
        return _column(columns[names[position]], name, names[position])

    def read(positions: Sequence[int], *_: object) -> Iterator[Batch]:
        for start in range(0, len(column(positions[0])), BATCH_ROWS):
            yield {i: column(i).slice(start, BATCH_ROWS) for i in positions}

    # With no pairs, nothing shows whether they would have had scores.
    hints = Hints(blank=name in _PAIR_TABLES and not len(columns[names[0]]))
    return ArrowTable(
        name=name, names=names, arrow_type=lambda i: column(i).type, read=read, hints=hints
    )


def _form_error(name: str, found: str, hint: str = "") -> InputError:
    forms = " or ".join(f"({', '.join(form)})" for form in _FORMS.get(name, _CLUSTERS))
    return InputError(f"{name} {found}.\nGive each row as {forms}, or give a table. {hint}".strip())


def _labels_for(name: str, width: int, found: str) -> tuple[str, ...]:
    """Name the columns of a table that has so many."""
    for form in _FORMS.get(name, _CLUSTERS):
        if len(form) == width:
            return form
    hint = ""
    if name == "edges" and width > 3:
        hint = (
            "Transpose an array that has a pair in each column. Make an adjacency matrix sparse, "
            "with scipy.sparse.csr_array(). Vectors go to CorrelationClustering."
        )
    elif name not in _FORMS and width == 1:
        hint = "For labels in the order of the records 0, 1, 2, give list(enumerate(labels))."
    raise _form_error(name, found, hint)


def _refuse_adjacency(rows: Any, name: str) -> None:
    """Refuse two or three rows of numbers that make as much sense as a matrix."""
    cells = [cell for row in rows for cell in row]
    if not all(isinstance(cell, Real | np.bool_) for cell in cells):
        return
    if len({*cells[:: len(rows) + 1]}) == 1 or {*cells} <= {0, 1}:
        raise InputError(
            f"{name} is square, and could be {len(rows)} pairs or an adjacency matrix.\nGive pairs "
            "as list(map(tuple, rows)), or a matrix as scipy.sparse.csr_array(rows)."
        )


def _refuse_padding(ends: pa.Array, name: str) -> None:
    """Refuse -1 as an id, unless other ids are negative too."""
    ends = ends.cast(pa.float64()) if pa.types.is_floating(ends.type) else ends
    is_signed = pa.types.is_signed_integer(ends.type) or ends.type == pa.float64()
    if is_signed and pc.min(ends).as_py() == _PADDING:
        places = counted(pc.equal(ends, _PADDING).true_count, "place")
        raise InputError(
            f"{name} has the id -1 in {places}, with which FAISS pads its neighbours.\nLeave "
            "those rows out. If -1 is a record, give the pairs as a table with named columns."
        )


def _of_unnamed(labels: Sequence[str], cells: Callable[[int], Any], name: str) -> ArrowTable:
    columns = {label: cells(i) for i, label in enumerate(labels)}
    # Both ends are converted together, so that they get one type.
    groups = [(SRC, DST)] if SRC in columns else [(label,) for label in labels]
    for group in groups:
        parts = [columns[label] for label in group]
        if isinstance(parts[0], np.ndarray) and parts[0].dtype != object:
            ids = pa.concat_arrays([_column(part, name, group[0]) for part in parts])
        else:
            ids = id_array([cell for part in parts for cell in part], name)
        if name == "edges":
            _refuse_padding(ids, name)
        rows = len(parts[0])
        columns |= {label: ids.slice(at * rows, rows) for at, label in enumerate(group)}
    return of_columns(columns, name)


def _of_array(array: Any, name: str) -> ArrowTable:
    if array.ndim == 1 and array.dtype.names:
        return of_columns({label: array[label] for label in array.dtype.names}, name)
    if array.ndim == 1 and (array.dtype == object or not len(array)):
        return _of_rows(array.tolist(), name)
    found = f"is an array of the shape {array.shape}"
    if array.ndim not in (1, 2):
        raise _form_error(name, found)
    array = np.asarray(array) if isinstance(array, np.matrix) else array
    array = array[:, None] if array.ndim == 1 else array
    labels = _labels_for(name, array.shape[1], found)
    if name in _PAIR_TABLES and len(array) == len(labels):
        _refuse_adjacency(array, name)
    return _of_unnamed(labels, lambda i: array[:, i], name)


def _fields(row: Any) -> Sequence[str] | None:
    """Give the names in a named tuple, or in a row of Spark."""
    return getattr(row, "_fields", None) or getattr(row, "__fields__", None)


def _of_rows(rows: Sequence[Any], name: str) -> ArrowTable:
    if not rows:
        return _of_unnamed(_FORMS.get(name, _CLUSTERS)[0], lambda _: [], name)
    first, kinds = rows[0], set(map(type, rows))
    if not any(issubclass(kind, tuple | list) for kind in kinds):
        labels = _labels_for(name, 1, f"has the item {first!r:.80}, which is no tuple")
        return _of_unnamed(labels, lambda _: rows, name)
    fields = _fields(first) if isinstance(first, tuple) else None
    for at, row in enumerate(rows):
        if not isinstance(row, tuple | list):
            raise _form_error(name, f"has the item {row!r:.80}, which is no tuple")
        if len(row) != len(first) or ((fields or len(kinds) > 1) and _fields(row) != fields):
            problem = f"has rows of unlike forms: {first!r:.80} at 0, and {row!r:.80} at {at:,}"
            raise _form_error(name, problem)
    if fields:
        return of_columns({own: [row[i] for row in rows] for i, own in enumerate(fields)}, name)
    labels = _labels_for(name, len(first), f"has rows of {counted(len(first), 'value')}")
    if name in _PAIR_TABLES and len(rows) == len(labels) and kinds == {list}:
        _refuse_adjacency(rows, name)
    if name == "edges" and isinstance(first[-1], Mapping):
        raise _form_error(name, f"has the row {first!r:.80}", "Or give the graph itself.")
    return _of_unnamed(labels, lambda i: [row[i] for row in rows], name)


def of_plain(data: Any, name: str) -> ArrowTable:
    """Take one of the `PLAIN_TYPES`."""
    return _of_array(data, name) if isinstance(data, np.ndarray) else _of_rows(list(data), name)
