"""From a kernel's source to a call of its machine code. numba is imported only to compile, never to run."""
