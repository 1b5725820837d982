"""Questions to a finished result: cuts, drill-down and comparison."""
