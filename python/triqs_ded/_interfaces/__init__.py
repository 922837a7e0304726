"""The layers that meet other programs. Only they import TRIQS."""
