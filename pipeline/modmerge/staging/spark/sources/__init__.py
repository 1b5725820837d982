"""How the executors read each input. `planning` chooses among `text` with its `lines`, `tables` and `frames`."""
