"""What a job is asked, as frozen, typed values: the `Source`, the `Problem`, and the `Job` that holds them."""
