"""What every floor above works with. `workspace` hands a stage its options, its reporter and its memory."""
