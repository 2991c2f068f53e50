"""Tiles of pairs' scores, folded on the workers into small mergeable results."""
