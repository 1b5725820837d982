"""What the executors cannot read exactly as our own readers do, they leave to those readers."""

from modmerge.runtime.messages import Message, Part


class Unfit(Exception):
    def __init__(self, name: str, *reason: Part) -> None:
        self.message = Message(f"{name}: ", *reason, ", so this machine reads all the rows, and Spark folds none")
        super().__init__(str(self.message))
