"""The judge of tables, whether text, sheets, frames or Parquet. It sees their first rows, as text.

Each plausible reading gets points for the `signs` of a graph that it shows. The best is taken, and a close second is
a doubt. `top` weighs titles and headers, `ends` the columns, `shapes` what else a table may be, and `whole` adds up.
"""
