"""The seconds of each stage, for the manifest."""

import time


class Clock:
    def __init__(self) -> None:
        self._stage, self._since = "stage", time.perf_counter()
        self._spent: dict[str, float] = {}

    def begin(self, stage: str) -> None:
        now = time.perf_counter()
        self._spent[self._stage] = self._spent.get(self._stage, 0) + now - self._since
        self._stage, self._since = stage, now

    def seconds(self) -> dict[str, float]:
        self.begin(self._stage)
        spent = {
            stage: self._spent[stage] for stage in ("stage", "agglomerate", "refine", "publish") if stage in self._spent
        }
        return {stage: round(seconds, 4) for stage, seconds in (spent | {"total": sum(spent.values())}).items()}
