"""A claim that carries one running number from fixing to fixing, on one level of a grid.

Nothing diffuses along that number, so each of its nodes has a layer of masses that is stepped like any other.
"""

import numpy as np

from pricing_core.laws.schedules import DueFixings
from pricing_core.models.paths.course import Course
from pricing_core.models.paths.diffusion import Change
from pricing_core.models.paths.transitions import Transition, transfer, transition
from pricing_core.numerics.arrays import Floats

_BLOCK = 16  # fixings. The way back keeps the masses of one block, and those at the start of each
_NO_SHIFT = 1e-12


class ScheduleRun:
    """`paid` and `alive` are as in a `Strip`."""

    def __init__(self, course: Course, schedule: DueFixings, level: int) -> None:
        self._course, self._schedule, self._direction = course, schedule, -1.0 if schedule.is_inverse else 1.0
        rule, count = schedule.rule, len(schedule.times)
        self._axes = [None, *rule.axes(schedule.number, schedule.state, schedule.forwards, schedule.stdevs)]
        self._nodes = [np.array([schedule.state]), *(axis.nodes(level) for axis in self._axes[1:] if axis)]
        self._steps = np.append(0, course.places(schedule.times))
        # Fixings with no variance between them share a node in time, but each has its own forward.
        on_grid = self._direction * course.forwards[self._steps[1:]]
        shifts = schedule.first - schedule.second - on_grid
        self._spots = schedule.spot * np.exp(np.where(np.abs(shifts) < _NO_SHIFT, 0.0, shifts))
        self._scales = np.exp(-on_grid / 2 if rule.pays_first else on_grid / 2)
        self._latest: tuple[object, Transition] | None = None

        self.paid, self.alive, self._starts = np.zeros(count), np.zeros(count), list[Floats]()
        masses, second = course.factor.masses(len(course.z), course.spot), np.exp(-self._direction * course.z / 2)
        for n in range(count):
            if n % _BLOCK == 0:
                self._starts.append(masses.copy())
            course.march(masses, self._period(n))
            margins = course.layers(masses).sum(axis=1)
            self.paid[n] = self._scales[n] * np.vdot(margins, self._transition(n).paid)
            self.alive[n] = np.exp(on_grid[n] / 2) * (margins.sum(axis=0) @ second)
            masses = self._fixed(masses, n)

    def differentiate(self, weights: Floats) -> Change:
        """For the sum of the amounts times these weights, with each amount's own forward held in its units."""
        course, count = self._course, len(weights)
        gradients, in_steps = np.zeros((2, *course.kept.shape)), np.zeros((len(course.kept), 3))
        values = course.empty(len(self._nodes[-1]))
        for block in reversed(range(len(self._starts))):
            fixings, starts = range(block * _BLOCK, min((block + 1) * _BLOCK, count)), [self._starts[block]]
            for n in fixings[:-1]:
                course.march(masses := starts[-1].copy(), self._period(n))
                starts.append(self._fixed(masses, n))
            for n in reversed(fixings):
                (paid, moves), later, values = self._transition(n), values, course.empty(len(self._nodes[n]))
                transfer(moves, len(course.factor.nodes), later, values, True)
                course.layers(values)[:] += (weights[n] * self._scales[n] * paid)[:, None]
                own = self._period(n)
                course.differentiate(starts.pop(), values, own, gradients[:, own], in_steps[own])
        return course.linearised(gradients, in_steps)

    def _period(self, n: int) -> slice:
        return slice(self._steps[n], self._steps[n + 1])

    def _fixed(self, masses: Floats, n: int) -> Floats:
        after = self._course.empty(len(self._nodes[n + 1]))
        transfer(self._transition(n).moves, len(self._course.factor.nodes), masses, after, False)
        return after

    def _transition(self, n: int) -> Transition:
        rule, number = self._schedule.rule, self._schedule.number + n
        key = rule.stage(number), self._axes[n], self._axes[n + 1], self._spots[n]
        if self._latest is None or self._latest[0] != key:
            before, after = self._nodes[n : n + 2]
            self._latest = key, transition(rule, number, before, after, self._course.z, self._spots[n], self._direction)
        return self._latest[1]
