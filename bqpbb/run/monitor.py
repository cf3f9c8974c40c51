"""Following a run from the caller's thread: its history, and the callback."""

import time
from collections.abc import Callable

from bqpbb.methods.semidefinite import tuning
from bqpbb.problem.problem import Problem
from bqpbb.run.bounds import Answer
from bqpbb.run.result import Progress, Sample
from bqpbb.run.run import Run

Callback = Callable[[Progress], object]


class Follower:
    def __init__(self, problem: Problem, run: Run, began: float, callback: Callback | None) -> None:
        self.history: list[Sample] = []
        self._problem, self._run, self._began, self._callback = problem, run, began, callback
        self._reported: Sample | None = None

    def note(self, answer: Answer) -> Sample:
        sample = Sample(time.perf_counter() - self._began, answer.objective, answer.bound)
        if not self.history or self.history[-1][1:] != sample[1:]:
            self.history.append(sample)
        if len(self.history) > tuning.MOST_SAMPLES:
            del self.history[1:-1:2]
        return sample

    def progress(self, answer: Answer, seconds: float) -> Progress:
        x = None if answer.point is None else self._problem._solution(answer.point.copy())
        return Progress(x, answer.objective, answer.bound, self._run.nodes, seconds)

    def should_stop(self) -> bool:
        if not self._run.has_news:
            return False
        sample, last = self.note(answer := self._run.answer()), self._reported
        is_recent = (
            last and last.objective == sample.objective and sample.seconds < last.seconds + tuning.REPORT_INTERVAL
        )
        if self._callback is None or is_recent:
            return False
        self._reported = sample
        return bool(self._callback(self.progress(answer, sample.seconds)))
