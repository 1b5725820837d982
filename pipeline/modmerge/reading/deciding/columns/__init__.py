"""What the columns of a table are, once its rows are split: ends, a weight, a matrix, or a list of vertices."""
