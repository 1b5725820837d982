"""How the executors read each input. `planning` chooses among `text` with its `fields`, `tables` and `frames`."""
