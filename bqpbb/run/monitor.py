"""Following a run from the caller's thread: its history, and the callback."""

from collections.abc import Callable

from bqpbb.jit.clock import Clock
from bqpbb.run import tuning
from bqpbb.run.bounds import Answer
from bqpbb.run.result import Progress, Sample
from bqpbb.run.run import Run

Callback = Callable[[Progress], object]


class ProgressMonitor:
    def __init__(self, run: Run, clock: Clock, callback: Callback | None) -> None:
        self.history: list[Sample] = []
        self._run, self._clock, self._callback = run, clock, callback
        self._new_point_at = self._next_estimate = 0.0
        self._left: float | None = None
        self._reported: Sample | None = None

    def note(self, answer: Answer) -> Sample:
        sample = Sample(self._clock.seconds(), answer.objective, answer.bound)
        if not self.history or self.history[-1].objective != sample.objective:
            self._new_point_at = sample.seconds
        sign = self._run.statement.sign
        if self.history and sign * sample.bound < sign * self.history[-1].bound:  # A bound has been withdrawn.
            self.history = [
                earlier._replace(bound=sign * min(sign * earlier.bound, sign * sample.bound))
                for earlier in self.history
            ]
        if not self.history or self.history[-1][1:] != sample[1:]:
            self.history.append(sample)
        if len(self.history) > tuning.MOST_SAMPLES:
            del self.history[1:-1:2]
        return sample

    def progress(self, answer: Answer, seconds: float, is_last: bool = False) -> Progress:
        x = None if answer.point is None else self._run.statement.solution(answer.point.copy())
        nodes, left = self._run.nodes, 0.0 if answer.proved else self._seconds_left(seconds, is_last)
        spent = seconds * (1 + self._run.journal.earlier_nodes / max(nodes, 1))
        share = None if left is None else 1 - left / (spent + left) if left else 1.0
        estimates = {"estimated_seconds_left": left, "estimated_share_done": share}
        return Progress(x, answer.objective, answer.bound, nodes, seconds, **estimates)

    def _seconds_left(self, seconds: float, is_last: bool) -> float | None:
        if self._run.search and (is_last or seconds >= self._next_estimate):
            self._left = self._run.search.tree.seconds_left(seconds) or None
            self._next_estimate = seconds + (self._clock.seconds() - seconds) / tuning.ESTIMATE_SHARE
        return self._left

    def should_stop(self) -> bool:
        if not self._run.has_news:
            self._run.bounds.prepare()
            return False
        since_new_point = self._clock.seconds() - self._new_point_at
        answer = self._run.answer(min(self._clock.remaining() / 2, tuning.LIFT_SHARE * since_new_point))
        sample, last = self.note(answer), self._reported
        is_recent = (
            last and last.objective == sample.objective and sample.seconds < last.seconds + tuning.REPORT_INTERVAL
        )
        if self._callback is None or is_recent:
            return False
        self._reported = sample
        return bool(self._callback(self.progress(answer, sample.seconds)))
