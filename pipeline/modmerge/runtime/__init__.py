"""What every floor above works with. `workshop` hands a stage its options, its reporter and its memory."""
