"""What every floor above works with: errors, options, budgets, batches, scratch files, SQL quoting and progress."""
