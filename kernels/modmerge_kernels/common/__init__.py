"""What the kernels share: compiling, machine instructions, the terms of a gain, and union-find."""
