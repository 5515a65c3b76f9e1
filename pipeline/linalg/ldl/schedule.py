"""How the work on a factor is divided among threads. It does not depend on their number, so neither does any result.

A *group* is a run of small subtrees of the elimination tree, or a short chain of supernodes above them. Groups are
numbered by their earliest start, so each needs only earlier ones. A *block* is a supernode's panel or, if that is
large, its diagonal square or some rows below it. A *task* factorizes a group, or one block of a large panel.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numba import from_dtype, types
from numba.extending import register_jitable

from pipeline.contracts import Matrix, Vector
from pipeline.jit import njit
from pipeline.linalg.ldl.pointers import Int32s, Int64s, pointers, type_of
from pipeline.linalg.ldl.simd import keep_loops_plain
from pipeline.linalg.rows import starts_of

BLOCK_ROWS, MAX_UNSPLIT_ENTRIES = 192, 192 * 128
"""A block then stays in a core's own cache while it is updated."""
TARGET_GROUPS = 256
"""A small subtree holds at most one in so many of the factor's entries, which balances the load of 32 threads."""
MIN_GROUP_ENTRIES = 20_000
"""A solve passes over these in some 20 µs. Fewer would not repay handing them to another thread."""
MAX_LINK_ENTRIES, MAX_CHAIN_ENTRIES = 1_000, 10_000
"""Above the subtrees, pieces this small are joined along a path of the tree, until their group is that large."""
MIN_SHARED_ENTRIES, MIN_PARALLELISM = 100_000, 1.7
"""Unless a panel is split, a factor is one group if it is smaller, or less than this multiple of its critical path."""
SUPERNODE_ENTRIES = 20
"""The entries that take as long as the overhead of a supernode."""

UPDATE = np.dtype(
    [("values", "i8"), ("rows", "i8"), ("left", "i4"), ("low", "i4"), ("high", "i4"), ("k", "i2"), ("n", "i2")]
)
"""What an earlier panel, with k columns from `left` on, subtracts from a block.

Its part from the block's first column down begins at `values` in L, and at `rows` in `Tree.rows`. The first n of these
rows are columns of the block, and those from `low` to `high` are rows of it.
"""
ENTRY = np.dtype([("place", "i8"), ("row", "i4"), ("column", "i4")])
"""A nonzero of the matrix: its place among the values, and its row and column in the order of elimination."""
SUM = np.dtype([("slot", "i4"), ("row", "i4"), ("group", "i4")])
"""A slot in which a group has summed its contributions to a row of a later group."""


class Tree(NamedTuple):
    """Supernode s has the columns from `first[s]`, the rows from `rows[starts[s]]` and the values from `panels[s]`."""

    first: Int32s
    starts: Int64s
    rows: Int32s
    owner: Int32s
    """The supernode of each column."""
    panels: Int64s


class Groups(NamedTuple):
    """Group g has the supernodes from `begin[g]` to `end[g]`."""

    begin: Int64s
    end: Int64s
    of_column: Int32s


class Tasks(NamedTuple):
    group: Int64s
    group_starts: Int64s
    """The first task of each group."""
    blocks: Int64s
    """The first block of each supernode."""
    update_starts: Int64s
    updates: Annotated[Any, UPDATE]
    """By the block that they change, and then by the group that they come from."""


class Entries(NamedTuple):
    """The matrix's lower triangle, by blocks."""

    starts: Int64s
    items: Annotated[Any, ENTRY]


class Slots(NamedTuple):
    """In a forward solve, a group adds to later groups' rows in slots of its own, which lie after the unknowns."""

    rows: Int32s
    """`Tree.rows`, with a slot in place of each row outside the group."""
    starts: Int64s
    """The first slot of each group."""
    sum_starts: Int64s
    sums: Annotated[Any, SUM]
    """By the group that holds their row, and then by slot."""


TREE, GROUPS, TASKS, ENTRIES, SLOTS = map(type_of, (Tree, Groups, Tasks, Entries, Slots))
"""Their types in the signatures of kernels."""
I4, I8 = types.int32[::1], types.int64[::1]


class Schedule:
    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        blocks, bounds, earliest = _partition(tree)
        sequence = earliest.argsort(kind="stable")
        numbers = sequence.argsort().astype(np.int32).repeat(tree.first[bounds[1:]] - tree.first[bounds[:-1]])
        self.groups = groups = Groups(bounds[sequence], bounds[sequence + 1], numbers)
        counts = blocks[groups.begin + 1] - blocks[groups.begin]
        updates = _listed(UPDATE, blocks[-1], _updates, tree, groups, blocks)
        self.tasks = Tasks(np.arange(counts.size).repeat(counts), starts_of(counts), blocks, *updates)
        slots = tree.rows.copy(), np.full(sequence.size + 1, tree.owner.size)
        self.slots = Slots(*slots, *_listed(SUM, sequence.size, _sums, tree, groups, *slots))

    def entries(self, matrix: Matrix, position: Int32s) -> Entries:
        """Of a CSC matrix whose column j is eliminated in place `position[j]`."""
        pattern, blocks = (
            (matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False)),
            self.tasks.blocks,
        )
        return Entries(*_listed(ENTRY, blocks[-1], _entries, self.tree, blocks, *pattern, position))

    def task_blocks(self) -> tuple[Int64s, Int64s]:
        """The range of each task's blocks."""
        tasks, group = self.tasks, self.tasks.group
        first = tasks.blocks[self.groups.begin[group]] + np.arange(group.size) - tasks.group_starts[group]
        is_split = np.diff(tasks.group_starts)[group] > 1
        return first, np.where(is_split, first + 1, tasks.blocks[self.groups.end[group]])

    def task_work(self) -> Vector:
        """An estimate in the meter's steps."""
        tree, tasks, counts = self.tree, self.tasks, np.diff(self.tasks.blocks)
        eliminating = 40 + np.diff(tree.panels) * (1.5 + np.diff(tree.first) / 30) / counts
        before = np.r_[0, update_work(tasks.updates).cumsum()][tasks.update_starts]
        before[1:] += eliminating.repeat(counts).cumsum()
        first, end = self.task_blocks()
        return before[end] - before[first]


def update_work(updates: Any) -> Vector:
    """An estimate in the meter's steps. An update of the diagonal square leaves out its upper half."""
    rows = updates["high"] - np.where(updates["low"], updates["low"], updates["n"] / 2)
    return 25 + rows * updates["n"] * (0.5 + updates["k"] / 20)


def _listed(dtype: np.dtype[Any], keys: int, kernel: Any, *args: Any) -> tuple[Any, Any]:
    """Where the items of each key start, and the items. The kernel only counts them when it is given no room."""
    ends = np.zeros(keys + 2, np.int64)
    kernel(*args, ends[2:], np.empty(0, dtype))
    items = np.empty(ends.cumsum(out=ends)[-1], dtype)
    if items.size:
        kernel(*args, ends[1:], items)
    return ends[:-1], items


@register_jitable
def shape(tree: Tree, s: int) -> tuple[int, int]:
    """The width and height of a supernode's panel."""
    return tree.first[s + 1] - tree.first[s], tree.starts[s + 1] - tree.starts[s]


@njit(types.Tuple((I8, I8, types.float64[::1]))(TREE), cache=True)
def _partition(arrays: Tree) -> tuple[Any, Any, Any]:
    """Each supernode's first block, and in postorder the groups' first supernodes and earliest starts.

    Sizes and times are counted in entries. A supernode is `ready` when the groups of its children have ended.
    """
    keep_loops_plain()
    tree, count = pointers(arrays), arrays.first.size - 1
    entries = tree.panels[count] + SUPERNODE_ENTRIES * count
    grain = max(MIN_GROUP_ENTRIES, entries / TARGET_GROUPS)
    blocks, bounds = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    parents, subtree = np.zeros(count, np.int64), np.zeros(count + 1)
    ready, earliest = np.zeros(count + 1), np.zeros(count + 1)
    for s in range(count):
        width, height = shape(tree, s)
        is_split = width * height > MAX_UNSPLIT_ENTRIES
        blocks[s + 1] = blocks[s] + 1 + is_split * ((height - width + BLOCK_ROWS - 1) // BLOCK_ROWS)
        parents[s] = tree.owner[tree.rows[tree.starts[s] + width]] if width < height else count
        subtree[s] += width * height + SUPERNODE_ENTRIES + is_split * grain  # a split panel is a group by itself
        subtree[parents[s]] += subtree[s]
    subtree[count], begin, groups = np.inf, 0, 0
    while begin < count:
        end, size, is_chain, above = begin, 0, subtree[begin] > grain, begin
        while end < count and size < (MAX_CHAIN_ENTRIES if is_chain else grain / 2):
            root = end  # the next piece is a whole small subtree, or one supernode above those
            while subtree[parents[root]] <= grain:
                root = parents[root]
            piece = tree.panels[root + 1] - tree.panels[end] + SUPERNODE_ENTRIES * (root + 1 - end)
            if is_chain:
                if end > begin and (piece > MAX_LINK_ENTRIES or (root != above and parents[root] != above)):
                    break
                above = parents[root]
            elif subtree[root] > grain:
                break
            end, size = root + 1, size + piece
        for s in range(begin, end):
            earliest[groups] = max(earliest[groups], ready[s])
        for s in range(begin, end):
            ready[parents[s]] = max(ready[parents[s]], earliest[groups] + size)
        groups += 1
        bounds[groups] = begin = end
    if blocks[count] == count and entries < max(MIN_SHARED_ENTRIES, MIN_PARALLELISM * ready[count]):
        bounds[1], groups = count, 1
    return blocks, bounds[: groups + 1], earliest[:groups]


@register_jitable
def _last_row(tree: Tree, s: int, part: int) -> int:
    """The last row of the matrix in a block of a split panel."""
    end = tree.starts[s] + tree.first[s + 1] - tree.first[s] + BLOCK_ROWS * part
    return tree.rows[min(end, tree.starts[s + 1]) - 1]


@njit(types.void(TREE, GROUPS, I8, I8, from_dtype(UPDATE)[::1]), cache=True)
def _updates(arrays: Tree, groups: Groups, first_blocks: Int64s, ends: Int64s, updates: Any) -> None:
    keep_loops_plain()
    tree, blocks = pointers((arrays, first_blocks))
    for g in range(groups.begin.size):
        for s in range(groups.begin[g], groups.end[g]):
            (top, height), rows = shape(tree, s), tree.rows + tree.starts[s]
            k = top
            while top < height:
                target, n = tree.owner[rows[top]], 1
                while top + n < height and rows[top + n] < tree.first[target + 1]:
                    n += 1
                low = top
                for block in range(blocks[target], blocks[target + 1]):
                    high = height
                    if block + 1 < blocks[target + 1]:
                        high, last = low, _last_row(tree, target, block - blocks[target])
                        while high < height and rows[high] <= last:
                            high += 1
                    if updates.size and low < high:
                        u = updates[ends[block]]
                        u.values, u.rows, u.left = tree.panels[s] + top * k, tree.starts[s] + top, tree.first[s]
                        u.low, u.high, u.k, u.n = low - top, high - top, k, n
                    ends[block] += low < high
                    low = high
                top += n


@njit(types.void(TREE, I8, I8, I4, I4, I8, from_dtype(ENTRY)[::1]), cache=True)
def _entries(
    arrays: Tree, first_blocks: Int64s, starts: Int64s, indices: Int32s, places: Int32s, ends: Int64s, entries: Any
) -> None:
    keep_loops_plain()
    tree, blocks, rows, position = pointers((arrays, first_blocks, indices, places))
    for j in range(places.size):
        for p in range(starts[j], starts[j + 1]):
            if rows[p] >= j:
                column, row = min(position[rows[p]], position[j]), max(position[rows[p]], position[j])
                s = tree.owner[column]
                block = blocks[s]
                while block + 1 < blocks[s + 1] and _last_row(tree, s, block - blocks[s]) < row:
                    block += 1
                if entries.size:
                    entry = entries[ends[block]]
                    entry.place, entry.row, entry.column = p, row, column
                ends[block] += 1


@njit(types.void(TREE, GROUPS, I4, I8, I8, from_dtype(SUM)[::1]), cache=True)
def _sums(arrays: Tree, groups: Groups, slots: Int32s, starts: Int64s, ends: Int64s, sums: Any) -> None:
    """It also fills in the `slots` and their `starts`."""
    keep_loops_plain()
    tree, slot_of, count = pointers(arrays), np.zeros(starts[0], np.int32), starts[0]
    for g in range(groups.begin.size):
        right = tree.first[groups.end[g]]
        for p in range(tree.starts[groups.begin[g]], tree.starts[groups.end[g]]):
            row = tree.rows[p]
            if row < right:
                continue
            if slot_of[row] < starts[g]:
                if sums.size:
                    item = sums[ends[groups.of_column[row]]]
                    item.slot, item.row, item.group = count, row, g
                ends[groups.of_column[row]] += 1
                slot_of[row], count = count, count + 1
            slots[p] = slot_of[row]
        starts[g + 1] = count
