"""The steps of Leiden, which refine a partition."""
