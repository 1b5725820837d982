"""Find a Spark session or start one, and leave things as they were found."""

import logging
import os
import re
import uuid
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from pyspark.errors import PySparkException, PySparkRuntimeError, PythonException
from pyspark.logger import PySparkLogger
from pyspark.sql import SparkSession, is_remote

from modmerge.runtime.errors import InputError, ModmergeError, ResourceError
from modmerge.runtime.errors.masking import masked
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.workspace import Workspace
from modmerge.staging.spark.sessions.exchange import Exchange

_FOR_THE_CALL = {
    "spark.sql.files.ignoreCorruptFiles": "false",
    "spark.sql.files.ignoreMissingFiles": "false",
}
# By SQL's own codes: bad data, bad SQL, a limit, what is not supported, and `raise_error`. Then by Spark's words.
_LASTING = re.compile(
    r"SQLSTATE: (2[123]|42|54|0A|P0001)|PARQUET_COLUMN_DATA_TYPE_MISMATCH|is not a Parquet file"
    r"|StatusCode\.(UNAUTHENTICATED|PERMISSION_DENIED)"
)
_FROM_EXECUTOR = re.compile(r"^modmerge[\w.]*\.(InputError|ResourceError): (.*)", re.MULTILINE)


@contextmanager
def connected(given: SparkSession | None, input_bytes: int, workspace: Workspace) -> Iterator[Exchange]:
    try:
        with workspace.scratch() as scratch, ExitStack() as undoing:
            _hush_logs(undoing)
            exchange = _exchange(given, input_bytes, scratch, workspace, undoing)
            _configure(exchange)
            yield exchange
    except ConnectionRefusedError as error:
        raise ResourceError("Spark failed: Java has ended, most likely for want of memory; give it more") from error
    except Exception as error:
        # Py4J is not there to be imported if only the client of Connect is installed.
        if isinstance(error, PySparkException) or type(error).__module__.startswith("py4j"):
            # A traceback prints its cause, so one that holds a password is left out.
            has_password = masked(str(error)) != str(error)
            raise _failure(error) from (None if has_password else error)
        raise


def _failure(error: Exception) -> ModmergeError:
    """The code comes at the end of a message, which may be long and have several lines."""
    if ours := _FROM_EXECUTOR.search(str(error)):
        return (InputError if ours[1] == "InputError" else ResourceError)(f"on an executor: {masked(ours[2])}")
    is_lasting = isinstance(error, PythonException) or _LASTING.search(str(error))
    return (InputError if is_lasting else ResourceError)(f"Spark failed: {one_line(error)}")


def one_line(error: Exception) -> str:
    """The first line of Spark's message, and that of its deepest cause."""
    text = masked(str(error)).strip().removeprefix("An error occurred while calling").lstrip()
    if java := re.search(r"^: (.+)", text, re.MULTILINE):
        text = text[java.start(1) :]
    causes = re.findall(r"^Caused by: (.+)", text, re.MULTILINE)
    return " Caused by: ".join(line[:400] for line in [text.partition("\n")[0], *causes[-1:]])


def _exchange(
    given: SparkSession | None, input_bytes: int, scratch: Scratch, workspace: Workspace, undoing: ExitStack
) -> Exchange:
    try:
        spark = given or _users_session()
        if "connect" in type(spark).__module__ or (spark is None and os.environ.get("SPARK_REMOTE")):
            from modmerge.staging.spark.sessions.connect import ConnectExchange, remote_session

            return ConnectExchange(spark or remote_session(undoing), undoing)
        from modmerge.staging.spark.sessions.classic import FolderExchange
        from modmerge.staging.spark.sessions.launching import classic_session
    except ImportError as error:
        raise InputError(
            f"a part of PySpark is missing ({one_line(error)}); run pip install 'modmerge[spark]'"
        ) from None
    return FolderExchange(spark or classic_session(input_bytes, scratch, workspace, undoing), scratch, undoing)


def _users_session() -> SparkSession | None:
    """A session is active only in the thread that made it. `classic_session` finds a classic one from any other."""
    with suppress(PySparkRuntimeError):
        return SparkSession.active() if is_remote() else SparkSession.getActiveSession()
    return None


def _hush_logs(undoing: ExitStack) -> None:
    """PySpark logs the errors that it also raises, and warns of a new pandas, of which we use nothing."""
    undoing.enter_context(warnings.catch_warnings())
    warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas|.RETRIES_EXCEEDED")
    for logger in map(PySparkLogger.getLogger, ("SQLQueryContextLogger", "DataFrameQueryContextLogger")):
        undoing.callback(setattr, logger, "disabled", logger.disabled)
        logger.disabled = True
    # Py4J logs an interrupt, with its traceback, to the root logger, which prints it if it has no handler.
    logging.root.addHandler(silent := logging.NullHandler())
    undoing.callback(logging.root.removeHandler, silent)


def _configure(exchange: Exchange) -> None:
    spark = exchange.spark
    for key, value in _FOR_THE_CALL.items():
        with suppress(*exchange.failures):  # a hosted service may keep its settings to itself
            if (before := spark.conf.get(key)) != value:
                spark.conf.set(key, value)
                exchange.later(spark.conf.set, key, before)
    # After an interrupt, our jobs must not run on in a session that outlives the call.
    tag = f"modmerge-{uuid.uuid4().hex}"
    spark.addTag(tag)
    exchange.later(spark.removeTag, tag)
    exchange.later(spark.interruptTag, tag)
