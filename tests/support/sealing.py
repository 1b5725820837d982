"""Gives a folder the manifest that a test has made up, with checksums that hold."""

from modmerge.storage import manifest


def seal(folder, document):
    return manifest.seal(folder, manifest.Manifest(document)).document
