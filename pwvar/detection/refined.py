"""The default method: the paper's two stages, then dating and testing."""

import numpy as np

from pwvar._arrays import Ints
from pwvar._workers import Workers
from pwvar.detection.candidates import departure_criterion, find_candidates, shortlist
from pwvar.detection.problem import Settings
from pwvar.detection.search import Break, Search
from pwvar.detection.selection import Criterion


def refined_breaks(
    search: Search, settings: Settings, workers: Workers
) -> tuple[list[Break], Ints]:
    """The breaks, and stage 1's rows."""
    whole = search.whole
    solution = find_candidates(whole, settings, workers)
    edges = shortlist(whole, solution, settings.min_size)
    proposed = departure_criterion(whole, edges, settings, workers).best()
    breaks = search.run(proposed)

    wanted = settings.n_breaks
    if wanted is not None and wanted != len(breaks):
        even = np.arange(wanted + 2) * len(search.data) // (wanted + 1)  # so that it is feasible
        edges = np.unique([*edges, *even, *(found.row for found in breaks)])
        rows = departure_criterion(whole, edges, settings, workers).best(wanted)
        breaks = search.report(search.redate(rows, set(rows)))
    return breaks, solution.candidates


def refined_criterion(
    search: Search, rows: list[int], settings: Settings, workers: Workers
) -> Criterion:
    """Stage 2 over its shortlist and the final breaks at `rows`."""
    whole = search.whole
    edges = shortlist(whole, find_candidates(whole, settings, workers), settings.min_size)
    return departure_criterion(whole, np.unique([*edges, *rows]), settings, workers)
