"""Finding the best affordable set of candidates, when some help only together.

Near the threshold no candidate helps alone, so adding the best one at a time finds nothing. The
search therefore also starts from everything and works down, and from each candidate with its
nearest neighbours. It then exchanges members of the best sets, and merges them.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..work import Work, as_part

Choice = frozenset[int]
# How many of the starting sets are improved, and merged with the best.
LEADERS = 4


class Worth(NamedTuple):
    benefit: float
    # The benefit with a slight slope added, to follow where the benefit itself is flat.
    guide: float


class Search:
    def __init__(
        self,
        measure: Callable[[Choice], Work[Worth]],
        costs: list[float],
        amount: float,
        most: int | None = None,
    ) -> None:
        self.measure, self.costs, self.most = measure, costs, most or len(costs)
        # So that costs such as 0.1 and 0.2 fit a budget of 0.3.
        self.amount = amount * (1 + 1e-12)
        self.places = [place for place, cost in enumerate(costs) if cost <= self.amount]
        self.tried: dict[Choice, Worth] = {}
        self.expected = len(costs) ** 2

    def cost(self, choice: Choice) -> float:
        return sum(self.costs[place] for place in choice)

    def affordable(self, choice: Choice) -> bool:
        return self.cost(choice) <= self.amount and len(choice) <= self.most

    def every_choice(self, most: int) -> list[Choice] | None:
        """All that are affordable, unless there are more than `most`."""

        def extended(choice: Choice, first: int) -> Iterator[Choice]:
            yield choice
            for place in range(first, len(self.costs)):
                if self.affordable(choice | {place}):
                    yield from extended(choice | {place}, place + 1)

        choices = list(islice(extended(Choice(), 0), most + 1))
        return choices if len(choices) <= most else None

    def ranked(self, choices: Iterable[Choice]) -> Work[list[Choice]]:
        """Sort choices by their guide, the best first, and of equals the cheapest."""
        choices = list(dict.fromkeys(choices))
        for choice in choices:
            if choice not in self.tried:
                done = len(self.tried)
                self.tried[choice] = yield from as_part(
                    self.measure(choice), "Trying choices", done, max(self.expected, done + 5)
                )
        return sorted(choices, key=lambda c: (-self.tried[c].guide, self.cost(c), len(c)))

    def _value_for_money(self, choice: Choice, place: int) -> float:
        """What one candidate adds to the rest of the choice, for each unit of its cost."""
        gain = self.tried[choice | {place}].guide - self.tried[choice - {place}].guide
        return gain / max(self.costs[place], 1e-9 * self.amount, 1e-200)

    def _additions(self, choice: Choice) -> list[int]:
        return [p for p in self.places if p not in choice and self.affordable(choice | {p})]

    def filled(self, choice: Choice) -> Work[Choice]:
        """Add the best value for money until nothing more is affordable or helps."""
        while places := self._additions(choice):
            yield from self.ranked([choice, *(choice | {place} for place in places)])
            values = {place: self._value_for_money(choice, place) for place in places}
            if values[best := max(values, key=values.__getitem__)] <= 0:
                break
            choice |= {best}
        return choice

    def trimmed(self, choice: Choice) -> Work[Choice]:
        """Drop the worst value for money until the rest is affordable."""
        while not self.affordable(choice):
            yield from self.ranked([choice, *(choice - {place} for place in sorted(choice))])
            values = {place: self._value_for_money(choice, place) for place in sorted(choice)}
            # Far above the budget several go at once, which saves most of the trials.
            surplus = len(choice) * (1 - self.amount / max(self.cost(choice), 1e-200))
            choice -= set(sorted(values, key=values.__getitem__)[: max(int(surplus / 4), 1)])
        return (yield from self.filled(choice))

    def neighbourhood(self, first: int, closeness: Floats) -> Choice:
        """One candidate, and then whichever is closest to those taken, for its cost."""
        choice = Choice([first])
        while places := self._additions(choice):
            pull = closeness[np.ix_(places, sorted(choice))].sum(axis=1)
            costs = np.maximum(np.take(self.costs, places), 1e-9 * self.amount + 1e-200)
            choice |= {places[int((pull / costs).argmax())]}
        return choice

    def _exchanges(self, choice: Choice) -> Work[list[Choice]]:
        """One candidate dropped, or one forced in, and the budget then met as well as it can be."""
        found = []
        for dropped in sorted(choice):
            rest = choice - {dropped}
            swaps = [rest | {place} for place in self._additions(rest) if place != dropped]
            found.append((yield from self.filled((yield from self.ranked([rest, *swaps]))[0])))
        for added in (place for place in self.places if place not in choice):
            larger = choice | {added}
            while not self.affordable(larger):
                yield from self.ranked([larger, *(larger - {place} for place in sorted(larger))])
                values = {p: self._value_for_money(larger, p) for p in sorted(larger - {added})}
                larger -= {min(values, key=values.__getitem__)}
            found.append(larger)
        return found

    def improved(self, choice: Choice) -> Work[Choice]:
        """Exchange candidates for as long as that helps."""
        while True:
            best = (yield from self.ranked([choice, *(yield from self._exchanges(choice))]))[0]
            if best == choice:
                return choice
            choice = best

    def explore(self, closeness: Floats, allowance: int) -> Work[None]:
        """Try promising choices. Past `allowance` trials, no further line of search is begun.

        `closeness` says, from 0 to 1, how strongly the patches of each two candidates are linked.
        """
        starts = [
            (yield from self.filled(Choice())),
            (yield from self.trimmed(Choice(self.places))),
        ]
        starts += [self.neighbourhood(place, closeness) for place in self.places]
        leaders = _unlike((yield from self.ranked([Choice(), *starts])))
        peaks = [(yield from self.improved(leaders[0]))]
        for start in leaders[1:]:
            if len(self.tried) < allowance:
                peaks.append((yield from self.improved(start)))
        merged = []
        for one, other in combinations(dict.fromkeys([*peaks, *leaders]), 2):
            if len(self.tried) < allowance:
                merged.append((yield from self.trimmed(one | other)))
        yield from self.improved((yield from self.ranked([*peaks, *merged]))[0])

    def pruned(self, choice: Choice) -> Work[Choice]:
        """Drop the candidates that add nothing to a choice's benefit, the dearest first."""
        for place in sorted(choice, key=lambda place: -self.costs[place]):
            yield from self.ranked([choice, choice - {place}])
            if self.tried[choice - {place}].benefit >= self.tried[choice].benefit:
                choice -= {place}
        return choice

    def finalists(self, count: int) -> list[Choice]:
        """The affordable choices of most benefit, and of equals the cheapest."""
        choices = filter(self.affordable, self.tried)
        return sorted(choices, key=lambda c: (-self.tried[c].benefit, self.cost(c), len(c)))[:count]


def _unlike(choices: list[Choice]) -> list[Choice]:
    """The first few, passing over any that mostly repeats an earlier one."""
    kept: list[Choice] = []
    for choice in choices:
        if all(2 * len(choice & other) <= len(choice | other) for other in kept):
            kept.append(choice)
    return kept[:LEADERS]
