"""One Spark session for a whole job. This module does not import PySpark, which is an extra, before it is needed."""

from contextlib import ExitStack, suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING, NamedTuple

from modmerge.runtime.errors import InputError, ModmergeError
from modmerge.runtime.messages import Option
from modmerge.runtime.workspace import Workspace
from modmerge.storage.cluster.shared_folder import SharedFolder
from modmerge.storage.manifest.facts import GraphParts

if TYPE_CHECKING:
    from modmerge.staging.spark.cluster.executors import SparkExecutors
    from modmerge.staging.spark.sessions.exchange import Exchange


def need_pyspark(needing: Option) -> None:
    if find_spec("pyspark") is None:
        raise InputError(needing, " needs PySpark and Java 17; run pip install 'modmerge[spark]'")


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
        self._lasting: set[str] = set()  # the folders in the shared one that a failure leaves

    def reach(self) -> Reached:
        if self._reached is None:
            self._lasting = set(self.folder.folders())
            self.push(self._tidy)
            self._reached = self._connect()
        return self._reached

    def keep_only(self, parts: GraphParts | None) -> None:
        """Once the graph is staged, nothing else that an earlier run has left is of use."""
        self._lasting = {parts.folder} if parts else set()
        self._remove_others()

    def _connect(self) -> Reached:
        need_pyspark(Option("distributed", True))
        from modmerge.staging.spark.cluster.executors import SparkExecutors
        from modmerge.staging.spark.cluster.probing import check_executors
        from modmerge.staging.spark.sessions.finding import connected

        exchange = self.enter_context(connected(self._given, self._input_bytes, self._workspace))
        with self._workspace.reporter.task("Checking the executors"):
            cores = check_executors(exchange, self.folder)
        return Reached(exchange, SparkExecutors(exchange, cores))

    def _tidy(self, kind: object, error: BaseException | None, trace: object) -> None:
        """A run that fails leaves only a staged graph, for the next to carry on from."""
        if error is not None:
            with suppress(ModmergeError):  # which would hide the first
                self._remove_others()

    def _remove_others(self) -> None:
        for name in set(self.folder.folders()) - self._lasting if self._lasting else [""]:
            self.folder.remove(name)
