"""Least-cost distances from the definition: a graph of all the steps, and SciPy's Dijkstra."""

import itertools
import math

import numpy as np
from scipy.sparse import dok_array
from scipy.sparse.csgraph import dijkstra


def distances(resistance, width, height, patches, toll=lambda here, there: 0):
    """Each patch is a list of cells, numbered row by row. `toll` is given rows and columns."""
    rows, columns = resistance.shape
    graph = dok_array((resistance.size, resistance.size))
    for row, column, down, east in itertools.product(
        range(rows), range(columns), (-1, 0, 1), (-1, 0, 1)
    ):
        there = row + down, column + east
        if (down or east) and 0 <= there[0] < rows and 0 <= there[1] < columns:
            mean = (float(resistance[row, column]) + float(resistance[there])) / 2
            cost = math.hypot(down * height, east * width) * mean + toll((row, column), there)
            if math.isfinite(cost):
                graph[row * columns + column, there[0] * columns + there[1]] = cost
    graph = graph.tocsr()
    crossed = [[c for c in cells if np.isfinite(resistance.flat[c])] for cells in patches]
    found = np.full((len(patches), len(patches)), np.inf)
    for place, cells in enumerate(crossed):
        if cells:
            costs = dijkstra(graph, indices=cells, min_only=True)
            found[place] = [costs[other].min(initial=np.inf) for other in crossed]
    np.fill_diagonal(found, 0)
    return found
