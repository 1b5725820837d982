"""`finding` gives a `classic` session, perhaps by `launching` one, or one of `connect`. Each is an `exchange`."""
