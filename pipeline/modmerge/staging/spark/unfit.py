"""What the executors cannot read exactly as our own readers do, they leave to those readers."""


class Unfit(Exception):
    def __init__(self, name: str, reason: str) -> None:
        super().__init__(f"{name}: {reason}, so this machine reads all the rows, and Spark folds none")
