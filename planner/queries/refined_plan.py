"""A refined plan: which guesses are tried, and which result stands."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats
from ...core.kernels.jit import working_time
from ..errors import StartStateError
from ..options import TOP_WEIGHT
from ..paths.polylines import leg_lengths
from ..proofs.chain import Chain, is_better, objective
from ..refinement.guesses import Guess, along_polyline
from ..refinement.rounds import Refinement, Task
from ..refinement.windows import refine_in_windows
from .earlier_plan import passing_times
from .mission import AT_REST
from .other_routes import OtherRoutes, is_cluttered
from .stitched_plan import BASE_WEIGHT, QUINTIC, Draft, Stages

UNREFINED = "kept the waypoints"
_BRIEF = 1.0  # s; in a shorter flight the jerk decides, of which a bare path knows nothing
_LONG = 25.0  # s, beyond which a flight is refined in windows
_RIVAL = 1.1  # times the least merit, within which a trial gets a second round before the choice


def refined_plan(stages: Stages, stops: Floats, waypoints: Floats, earlier: Guess | None) -> Draft:
    """Plan through `stops`. `earlier` is a guess from an earlier plan that is no longer legal."""
    began, before = working_time(), stages.effort.total
    draft = _Refiner(stages, stops).plan(waypoints, earlier)
    stages.effort.refinement += working_time() - began - (stages.effort.total - before)
    return draft


def improved(stages: Stages, stops: Floats, legal: Guess) -> Chain:
    """Return a legal chain, or a refinement of it that is cheaper and no longer."""
    began = working_time()
    chain = _Refiner(stages, stops).continued(legal, stages.options.time_weight, warm=True)
    stages.effort.refinement += working_time() - began
    return chain


class _Refiner:
    def __init__(self, stages: Stages, stops: Floats) -> None:
        mission, rules, options = stages.mission, stages.rules, stages.options
        self._full, self._stops = stages, stops
        self._weight = min(options.time_weight, BASE_WEIGHT)
        self._stages = stages
        if options.time_weight > BASE_WEIGHT:
            self._stages = replace(stages, options=replace(options, time_weight=BASE_WEIGHT))
        start = np.vstack([stops[0], mission.state[: 3 if rules.motors else 2]])
        kept = stops[1:] if mission.routed else stops[-1:]
        self._task = Task(
            stages.map.space, rules, start, kept, stages.constraints.allow, options.refinement_steps
        )

    def plan(self, waypoints: Floats, earlier: Guess | None) -> Draft:
        """Plan at the base ρ, continue to the full one, and compare with stopping."""
        draft, via = self._through(waypoints, earlier), self._task.stops[:-1]
        weight = self._full.options.time_weight
        # Between the top two weights there is less to gain than refinement may miss. So the higher
        # one goes on from the plan of the lower, and is never the longer.
        for rung in sorted({min(weight, TOP_WEIGHT / 10), weight}) if weight > BASE_WEIGHT else ():
            plan = Guess(draft.chain, passing_times(draft.chain, via)[0])
            draft.chain = self.continued(plan, rung, warm=rung > TOP_WEIGHT / 10)
        return self._against_stopping(draft) if len(via) else draft

    def continued(self, plan: Guess, weight: float, *, warm: bool = False) -> Chain:
        """Refine a legal chain at some ρ, and keep it unless that is better."""
        weight, old = min(weight, TOP_WEIGHT), plan.chain
        if not self._task.suits(plan):
            return old
        new = Refinement(self._task, plan._replace(legal=True), weight, warm=warm).finish()
        return new if new and is_better(new, old, 3, weight) else old

    def _through(self, waypoints: Floats, earlier: Guess | None) -> Draft:
        """Refine the stitched plan and any other guesses. The rotors' limits are left to that."""
        stages, task, via = self._stages, self._task, self._task.stops[:-1]
        loose = task.rules._replace(motors=False)
        stitched = stages.stitch(self._stops, waypoints, rules=loose, brake=False)
        one_leg = stages.mission.routed and not len(via)
        long = one_leg and stitched and stitched.chain.durations.sum() > _LONG
        if (
            stitched
            and long
            and not is_cluttered(waypoints)
            and (chain := refine_in_windows(task, waypoints, self._weight))
        ):
            return self._better(stitched, chain)
        # From a moving start the primitives swing wide, and the bare path is the better guess.
        bare = not stitched or (task.moving and one_leg)
        first = (
            Guess(stitched.chain, stitched.times_at(via))
            if stitched and not bare
            else self._along(waypoints)
        )
        trials = self._begun(first)
        if bare and stitched and stitched.chain.durations.sum() < _BRIEF:
            trials += self._begun(Guess(stitched.chain, first.times))
        if one_leg and trials:
            trials += self._begun(earlier) if earlier else []
            self._try_other_routes(waypoints, trials)
        chain = _finish_best(trials)
        if chain is None and not bare:
            chain = _finish_best(self._begun(self._along(waypoints)))
        if chain is not None and not stitched:
            return Draft(chain, waypoints, (), QUINTIC)
        if chain is None and (task.rules.motors or not stitched):
            stitched = stages.stitch(self._stops, waypoints)
            assert stitched is not None
            chain = _finish_best(
                self._begun(Guess(stitched.chain, stitched.times_at(via), legal=True))
            )
        assert stitched is not None
        if chain is None:
            return replace(stitched, recovery=(*stitched.recovery, UNREFINED))
        return self._better(stitched, chain)

    def _better(self, stitched: Draft, chain: Chain) -> Draft:
        """Put a refined chain in a draft, unless the stitched one is legal and cheaper."""
        if not self._task.rules.motors:
            chain = min(chain, stitched.chain, key=lambda chain: objective(*chain, 3, self._weight))
        return replace(stitched, chain=chain)

    def _begun(self, guess: Guess) -> list[Refinement]:
        """Return a guess's trial after its first round, unless it is too brief for one."""
        if not self._task.suits(guess):
            return []
        trial = Refinement(self._task, guess, self._weight)
        trial.advance()
        return [trial]

    def _along(self, corners: Floats) -> Guess:
        task = self._task
        speed = math.hypot(*task.start[1])
        return along_polyline(corners, speed, task.rules, self._weight, task.stops[:-1])

    def _try_other_routes(self, waypoints: Floats, trials: list[Refinement]) -> None:
        routes = OtherRoutes(self._stages, waypoints, trials[0].duration)
        while (route := routes.next(min(trial.merit for trial in trials))) is not None:
            trials += self._begun(self._along(route))

    def _against_stopping(self, draft: Draft) -> Draft:
        """Where stopping at each via point might be as quick, plan that too, and refine it."""
        full, stops, weight = (
            self._full,
            self._stops,
            min(self._full.options.time_weight, TOP_WEIGHT),
        )
        lengths = leg_lengths(stops)
        least = np.maximum((3600 * lengths**2 / weight) ** (1 / 6), lengths / full.rules.speed)
        stopping_takes = 0.8 * least[int(self._task.moving) :].sum()  # at the very least
        if draft.chain.durations.sum() < stopping_takes and UNREFINED not in draft.recovery:
            return draft
        legs: dict[bytes, Draft] = {}  # laps repeat them
        drafts = []
        for n, ends in enumerate(map(np.array, pairwise(stops))):
            key, mission = ends.tobytes() + bytes(n == 0 and self._task.moving), full.mission
            if key not in legs:
                resting = replace(full, mission=mission._replace(state=AT_REST, moving=False))
                try:
                    legs[key] = _Refiner(resting if n else full, ends).plan(
                        full.find_waypoints(ends), None
                    )
                except StartStateError:
                    return draft
            drafts.append(legs[key])
        stopping = Chain(*map(np.concatenate, zip(*(leg.chain for leg in drafts), strict=True)))
        times = np.cumsum([leg.chain.durations.sum() for leg in drafts])[:-1]
        chain = self.continued(Guess(stopping, times), weight)
        if draft.chain.durations.sum() <= stopping.durations.sum():
            chain = min(draft.chain, chain, key=lambda chain: objective(*chain, 3, weight))
        if chain is draft.chain:
            return draft
        notes = dict.fromkeys(note for leg in drafts for note in leg.recovery)
        return Draft(chain, draft.waypoints, tuple(notes), max(leg.terms for leg in drafts))


def _finish_best(trials: list[Refinement]) -> Chain | None:
    """Finish the most promising trial, and the next if that fails."""
    merits = sorted(trial.merit for trial in trials)
    if len(trials) > 1 and merits[1] < _RIVAL * merits[0]:
        for trial in trials:
            trial.advance()
    for trial in sorted(trials, key=lambda trial: trial.merit):
        if (chain := trial.finish()) is not None:
            return chain
    return None
