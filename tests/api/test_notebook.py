"""A real notebook, on a kernel that talks through files and opens no port."""

import nbformat
from nbclient import NotebookClient
from traitlets.config import Config

CELLS = [
    """
import time, modmerge
def slowly():
    yield from ((n, n + 1) for n in range(200_000))
    time.sleep(1.5)
result = modmerge.run(slowly())
""",
    "result",
    "modmerge.run([('<b>', 'x')]).report()",
]


def test_progress_a_summary_and_the_report_are_shown(tmp_path):
    book, messages = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS))), []

    class Client(NotebookClient):
        def process_message(self, message, cell, index):
            messages.append(message["content"].get("data", {}).get("text/html", ""))
            return super().process_message(message, cell, index)

    config = Config({"KernelManager": {"transport": "ipc", "ip": str(tmp_path / "k")}})
    Client(book, timeout=600, config=config, resources={"metadata": {"path": str(tmp_path)}}).execute()
    assert any("<progress" in html and "Reading" in html for html in messages)
    assert not any("<progress" in str(output) for output in book.cells[0].outputs)
    summary, report = (cell.outputs[-1]["data"]["text/html"] for cell in book.cells[1:])
    assert "<td>200,001</td>" in summary and summary.count("<rect") == 40
    assert report.startswith("<iframe") and "Graph of" in report and "<b>" not in report
