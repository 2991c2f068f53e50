"""The experiments of Bastian, Dette and Dunsche."""
