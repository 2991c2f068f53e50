"""The exact scan: tiles of scores, folded on the workers into small mergeable results."""
