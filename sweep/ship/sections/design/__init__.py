"""Concept design of a midship section: the layout, local scantlings, and the hull girder's sizing."""
