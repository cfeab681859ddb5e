"""Simulates whatever pieces a plan lacks, and writes its results. A search does so many times."""

import json
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from steepwise.engine.chunk import simulate_chunks
from steepwise.engine.pilots import doubts_of
from steepwise.engine.plan import Chunk, Plan
from steepwise.engine.workers.dispatch import Workers
from steepwise.engine.workers.progress import tracking
from steepwise.errors import notify
from steepwise.results.frame import lay_out
from steepwise.results.pieces import Pieces
from steepwise.results.writing import write_results
from steepwise.scenario.context import Context


class Rounds:
    def __init__(self, context: Context, pieces: Pieces, workers: Workers, progress: bool) -> None:
        self.context, self.pieces, self.workers, self.progress = context, pieces, workers, progress
        self._is_first = True

    def write(self, plan: Plan, path: Path) -> None:
        layout = lay_out(plan, self.context)
        if doubts := doubts_of(plan):
            layout.frame.attrs["doubts"] = json.dumps(doubts)
        with closing(self.pieces), closing(self._completed(plan)) as chunks:
            write_results(path, plan, layout, chunks, self.pieces.load)

    def _completed(self, plan: Plan) -> Generator[Chunk, None, None]:
        """Yield each chunk in its turn, so that the file is written as the workers work."""
        due = deque(plan.chunks())
        while due:  # a second pass runs together any replicates in part of which a plugin failed
            missing = [self.pieces.missing(plan, chunk) for chunk in due]
            if self.progress and self._is_first and (done := missing.count([])):
                notify(f"Resuming: {done} of {len(due)} chunks are done.")
            self._is_first = False
            waiting = _side_by_side(plan, [part for parts in missing for part in parts])
            tasks = _WithHistories(self.workers.tasks(plan, waiting), self.pieces)
            with tracking("Simulating", len(waiting), show=self.progress) as advance:
                for task, outcomes in self.workers.map(simulate_chunks, plan, tasks):
                    for chunk, outcome in zip(task, outcomes, strict=True):
                        self.pieces.save(plan, chunk, outcome)
                        advance()
                    # A few at a time: a backlog must not hold up the saving of new work.
                    yield from self._ready(plan, due, 4 * len(task))
            yield from self._ready(plan, due, len(due))

    def _ready(self, plan: Plan, due: deque[Chunk], most: int) -> Generator[Chunk, None, None]:
        for _ in range(most):
            if not due or self.pieces.missing(plan, due[0]):
                return
            yield due.popleft()
            self.pieces.close()


def _side_by_side(plan: Plan, chunks: list[Chunk]) -> list[Chunk]:
    """Put those that can share a batch together, unless a true state's own fill many batches."""

    def order(chunk: Chunk) -> tuple[Any, ...]:
        cell = chunk.cell if plan.each[chunk.model].block < plan.replicates else 0
        return chunk.model, cell, chunk.replicates.start, chunk.wanted

    return sorted(chunks, key=order)


class _WithHistories(Sequence[tuple[Chunk, ...]]):
    """Tasks that are given their drawn histories only as they are sent, to keep memory flat."""

    def __init__(self, tasks: list[tuple[Chunk, ...]], pieces: Pieces) -> None:
        self.tasks, self.pieces = tasks, pieces

    def __len__(self) -> int:
        return len(self.tasks)

    def __getitem__(self, place: Any) -> Any:
        return tuple(map(self.pieces.with_history, self.tasks[place]))
