"""Questions to a stored result: queries, cuts, comparisons, exports, the report and the verifier."""
