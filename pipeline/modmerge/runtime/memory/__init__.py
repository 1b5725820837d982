"""How much memory a run has, and the arrays that keep within it.

budget          what the run takes of the machine: `--memory` and `--threads`
allowance       how much of the budget the arrays hold just now
scratch         the arrays and files of one step, which are each a
  region          written at random: private memory if it fits, else a mapped file
  spool           written once, in order, and then only read
private_pages   where the private memory of both comes from
"""
