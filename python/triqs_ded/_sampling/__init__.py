"""From a bath to finite models."""

from .models import Sampler, site_counts

__all__ = ["Sampler", "site_counts"]
