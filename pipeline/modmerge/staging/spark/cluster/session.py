"""One Spark session for a whole job. This module does not import PySpark, which is an extra, before it is needed."""

from contextlib import ExitStack
from typing import TYPE_CHECKING, NamedTuple

from modmerge.runtime.workspace import Workspace
from modmerge.storage.cluster.shared_folder import SharedFolder

if TYPE_CHECKING:
    from modmerge.staging.spark.cluster.executors import SparkExecutors
    from modmerge.staging.spark.sessions.exchange import Exchange


class Reached(NamedTuple):
    exchange: "Exchange"
    executors: "SparkExecutors"


class Cluster(ExitStack):
    """It is reached when first needed, which a job that is up to date may not do. Leaving it undoes all."""

    def __init__(self, given: object, input_bytes: int, folder: SharedFolder, workspace: Workspace) -> None:
        """`given` is the session of the user's DataFrame, if there is one."""
        super().__init__()
        self.folder, self._given, self._input_bytes, self._workspace = folder, given, input_bytes, workspace
        self._reached: Reached | None = None

    def reach(self) -> Reached:
        self._reached = self._reached or self._connect()
        return self._reached

    def _connect(self) -> Reached:
        from modmerge.staging.spark.cluster.executors import SparkExecutors
        from modmerge.staging.spark.cluster.probing import check_executors
        from modmerge.staging.spark.sessions.finding import connected

        self.callback(self._remove_if_empty)
        exchange = self.enter_context(connected(self._given, self._input_bytes, self._workspace))
        with self._workspace.reporter.task("Checking the executors"):
            cores = check_executors(exchange, self.folder)
        return Reached(exchange, SparkExecutors(exchange, cores))

    def _remove_if_empty(self) -> None:
        """What a failed run has staged stays, for the next to carry on from."""
        if not self.folder.folders():
            self.folder.remove()
