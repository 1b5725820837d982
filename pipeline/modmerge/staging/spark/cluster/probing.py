"""Before any work: whether the executors have Python and this release, and can share files with the driver."""

import importlib.util
import pickle
import re
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.masking import masked
from modmerge.runtime.messages import Option
from modmerge.runtime.version import __version__
from modmerge.staging.spark.sessions.exchange import Exchange
from modmerge.storage.cluster.mailbox import Mailbox, Sent, mailbox
from modmerge.storage.cluster.shared_folder import SharedFolder

_SHIP = (
    f"Install modmerge {__version__} in the Python of every executor; or pack an environment that has it with "
    "venv-pack or conda-pack, give it to spark-submit as `--archives env.tar.gz#env`, and set "
    "PYSPARK_PYTHON=./env/bin/python. Through Connect, give it to `spark.addArtifact(..., archive=True)`"
)
# What Spark says if it cannot start a worker, or one of its own parts is missing there.
_NO_PYTHON = re.compile(
    r"Cannot run program|No module named|PYTHON_VERSION_MISMATCH|PACKAGE_NOT_INSTALLED|UNSUPPORTED_PACKAGE_VERSION"
    r"|Python (worker|daemon) (failed|exited)|Error from python worker"
)
_PYTHON, _FOLDER = "python", "folder"


def check_executors(exchange: Exchange, folder: SharedFolder) -> int:
    """Runs a task for each core that Spark now has, and gives their number."""
    distributed = Option("distributed", True)
    with mailbox(folder) as box:
        trial = pickle.dumps((_share_a_file, box, box.put("trial", np.ones(1))))
        try:
            # A range has a partition for each core, which is how Connect tells their number.
            answers = exchange.spark.range(1 << 16).mapInArrow(_probe(trial), "lack string, cause string").collect()
        except exchange.failures as error:
            if not (said := _NO_PYTHON.search(text := masked(str(error)))):
                raise
            cause = text[said.start() :].partition("\n")[0][:300]
            raise InputError(distributed, f" needs Python on Spark's executors: {cause}. {_SHIP}") from None
        written = len(folder.sizes(box.name)) - 1
    lacks = dict(map(tuple, answers))
    if _PYTHON in lacks:
        raise InputError(distributed, f" needs this package on Spark's executors: {lacks[_PYTHON]}. {_SHIP}")
    if _FOLDER in lacks or written < len(answers):
        raise InputError(
            f"Spark's executors cannot share files with the driver in {folder} "
            f"({masked(lacks.get(_FOLDER, 'what they write does not arrive'))}). With ",
            distributed,
            ", ",
            Option("output"),
            " must be an s3:// URL for which they have credentials, or a folder on a mount that they share with the "
            "driver, as the same user",
        )
    return len(answers)


def _probe(trial: bytes) -> Callable[[Iterator[pa.RecordBatch]], Iterator[pa.RecordBatch]]:
    """A nested function is sent as its code, so it runs where this package is missing. It may name none of it."""
    wanted, python, folder = __version__, _PYTHON, _FOLDER

    def probe(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        numbers = [batch[0][0].as_py() for batch in batches if len(batch)]
        lack, cause = python, ""
        try:
            if (found := importlib.import_module("modmerge").__version__) != wanted:
                raise ImportError(f"they have modmerge {found}")
            if importlib.util.find_spec("numba") is None:
                raise ImportError("they lack numba")
            share_a_file, *arguments = pickle.loads(trial)
            lack = folder
            share_a_file(*arguments, numbers[0])
            lack = ""
        except Exception as error:  # any failure is the answer
            cause = str(error)
        yield pa.record_batch({"lack": [lack], "cause": [cause]})

    return probe


def _share_a_file(box: Mailbox, sent: Sent, number: int) -> None:
    box.put(number, sent.read())
