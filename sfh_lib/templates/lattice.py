"""The fast route to templates in two filters.

Two magnitudes fix a star's place in the diagram and its noise alike. So stars are spread over a lattice of true
magnitude and colour, the response of each node is integrated once, and every template, at any distance, reuses it.
"""

import threading
from collections.abc import Sequence

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.runtime import Monitor, kernel, thread_map
from sfh_lib.templates.gaussian import fill_boxes, mixture_boxes
from sfh_lib.templates.lanes import LANES, add_lanes
from sfh_lib.templates.response import Response
from sfh_lib.templates.systems import Spacing

Deposit = tuple[Ints, Floats]
"""The nodes that a template touches, and their (node, 2) single and binary weights."""


class Lattice:
    """A stack of regular grids, one for each zone of magnitude, and the images of the nodes met so far."""

    def __init__(self, response: Response) -> None:
        self.response = response
        spacing, steps = response.spacing, response.node_steps
        tops = spacing.top + np.arange(len(steps)) / spacing.per_mag
        lefts = response.x_edges[0] - response.color_margins
        widths = response.x_edges[-1] + response.color_margins - lefts
        # A spare node on each side takes the share of stars at a zone's rim.
        self._geometry = np.column_stack([tops - steps[:, 0], lefts - steps[:, 1], 1 / steps])
        rows = np.ceil(1 / spacing.per_mag / steps[:, 0]).astype(np.int64) + 4
        self._columns = np.ceil(widths / steps[:, 1]).astype(np.int64) + 4
        self._first = np.append(0, np.cumsum(rows * self._columns))
        self._slot = np.full(self._first[-1], -1, np.int32)
        self._boxes = np.zeros((0, 5), np.int64)
        self._values = np.zeros(0, np.float32)
        self._lock = threading.Lock()

    def scratch(self) -> Floats:
        """Space for `deposit`, for the use of one thread at a time."""
        return np.zeros((self._slot.size, 2), np.float32)

    def deposit(self, points: Floats, scratch: Floats) -> Deposit:
        """Spread the rows of `system_points` over the nodes."""
        return _deposit(points, self.response.spacing, self._geometry, self._columns, self._first, scratch)

    def learn(self, deposits: Sequence[Deposit], monitor: Monitor) -> None:
        """Integrate the response of every node of `deposits` that is new."""

        def integrate(nodes: Ints) -> tuple[Ints, Floats]:
            monitor.check()
            return self._integrate(nodes)

        with self._lock:
            touched = np.zeros(self._slot.size, bool)
            for nodes, _ in deposits:
                touched[nodes] = True
            new = np.flatnonzero(touched & (self._slot < 0))
            if not new.size:
                return
            parts = thread_map(integrate, np.array_split(new, new.size // 2000 + 1))
            boxes = np.concatenate([part[0] for part in parts])
            sizes = boxes[:, 1] * boxes[:, 3]
            starts = self._values.size + np.cumsum(sizes) - sizes
            self._values = np.concatenate([self._values, *(part[1] for part in parts)])
            self._boxes = np.concatenate([self._boxes, np.column_stack([boxes, starts])])
            self._slot[new] = len(self._boxes) - new.size + np.arange(new.size)

    def paint(self, deposit: Deposit, single: Floats, binary: Floats) -> None:
        """Draw a learnt deposit as two (magnitude, color) images."""
        _paint(*deposit, self._slot, self._boxes, self._values, single, binary)

    def _integrate(self, nodes: Ints) -> tuple[Ints, Floats]:
        response = self.response
        zone = np.searchsorted(self._first, nodes, side="right") - 1
        index = np.column_stack(np.divmod(nodes - self._first[zone], self._columns[zone]))
        steps = response.node_steps[zone]
        place = self._geometry[zone, :2] + index * steps
        mixtures = response.mixtures(response.true_magnitudes(place[:, 0], place[:, 1]))
        # Spreading a star over three nodes an axis adds a variance of step^2 / 4 wherever it lies: take that back.
        mixtures[..., [3, 5]] -= steps[:, None] ** 2 / 4
        boxes = mixture_boxes(response.y_edges, response.x_edges, mixtures)
        boxes[:, 3] += (boxes[:, 2] % LANES) * (boxes[:, 3] > 0)
        boxes[:, 2] -= boxes[:, 2] % LANES
        boxes[:, 3] += -boxes[:, 3] % LANES
        return boxes, fill_boxes(response.y_edges, response.x_edges, mixtures, boxes)


@kernel
def _spline(position: float) -> tuple[int, tuple[float, float, float]]:
    """The nearest node, and the quadratic-spline weights of it and its two neighbours."""
    nearest = int(position + 0.5)
    offset = position - nearest
    return nearest, (0.5 * (0.5 - offset) ** 2, 0.75 - offset**2, 0.5 * (0.5 + offset) ** 2)


@kernel
def _deposit(
    points: Floats, spacing: Spacing, geometry: Floats, columns: Ints, first: Ints, scratch: Floats
) -> Deposit:
    y_column, blue, red = spacing.axes[0] + 2, spacing.axes[1] + 2, spacing.axes[2] + 2
    centres = np.empty((len(points), 2), np.int64)
    count = 0
    flat = scratch.reshape(-1)
    for point in range(len(points)):
        y = points[point, y_column]
        if not spacing.top <= y < spacing.bottom:
            continue
        zone = min(int((y - spacing.top) * spacing.per_mag), columns.size - 1)
        across = (points[point, blue] - points[point, red] - geometry[zone, 1]) * geometry[zone, 3]
        width = columns[zone]
        if not 1 <= across < width - 2:
            continue
        row, row_weights = _spline((y - geometry[zone, 0]) * geometry[zone, 2])
        column, (left, middle, right) = _spline(across)
        corner = first[zone] + (row - 1) * width + column - 1
        if count == 0 or centres[count - 1, 0] != corner:
            centres[count, 0], centres[count, 1] = corner, width
            count += 1
        for part in range(2):
            weight = points[point, part]
            if weight > 0:
                at = np.uint64(2 * corner + part)
                for row_weight in row_weights:
                    flat[at] += weight * row_weight * left
                    flat[at + np.uint64(2)] += weight * row_weight * middle
                    flat[at + np.uint64(4)] += weight * row_weight * right
                    at += np.uint64(2 * width)

    most = min(9 * count, len(scratch)) + 1
    nodes, weights = np.empty(most, np.int32), np.empty((most, 2), np.float32)
    found, one = np.uint64(0), np.uint64(1)
    for index in range(count):
        for row in range(3):
            for column in range(3):
                # No branch, which would be guessed wrongly; and unsigned indices, which need no check of sign.
                node = np.uint64(centres[index, 0] + row * centres[index, 1] + column)
                at = node + node
                alone, paired = flat[at], flat[at + one]
                nodes[found], weights[found, 0], weights[found, 1] = node, alone, paired
                flat[at], flat[at + one] = 0, 0
                found += np.uint64(alone + paired > 0)
    return nodes[:found].copy(), weights[:found].copy()


@kernel
def _paint(
    nodes: Ints, weights: Floats, slot: Ints, boxes: Ints, values: Floats, single: Floats, binary: Floats
) -> None:
    rows, columns = single.shape
    # Boxes start and end on whole lanes, so they may overhang the diagram.
    width = columns + -columns % LANES
    alone, paired = np.zeros(rows * width, np.float32), np.zeros(rows * width, np.float32)
    # Looked up first, so that the processor can wait for many at once.
    own = np.empty((nodes.size, 4), np.int64)
    for index in range(nodes.size):
        box = slot[nodes[index]]
        own[index, 0], own[index, 1] = boxes[box, 0] * width + boxes[box, 2], boxes[box, 1]
        own[index, 2], own[index, 3] = boxes[box, 3], boxes[box, 4]
    for index in range(nodes.size):
        corner, height, length, source = own[index, 0], own[index, 1], own[index, 2], own[index, 3]
        if_single, if_paired, column = weights[index, 0], weights[index, 1], 0
        for at in range(source, source + height * length, LANES):
            add_lanes(paired, corner + column, if_paired, values, at)
            add_lanes(alone, corner + column, if_single, values, at)
            column += LANES
            ended = column == length
            corner, column = corner + width * ended, column * (not ended)
    for row in range(rows):
        for column in range(columns):
            single[row, column], binary[row, column] = (
                alone[row * width + column],
                paired[row * width + column],
            )
