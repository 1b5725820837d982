"""`modmerge compile`."""

from modmerge.runtime.progress.reporters import printable


def compile() -> None:
    """Compile every kernel into the cache, as in the build step of an image, so that no run has to."""
    from modmerge.jobs.compiling import compile_kernels

    print(printable(f"The kernels are in {compile_kernels()}"))
