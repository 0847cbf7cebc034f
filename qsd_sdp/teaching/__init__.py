"""The worked explanation. The plots, which need Matplotlib, are in `qsd_sdp.teaching.plots`."""

from qsd_sdp.teaching.explanation import Explanation, explain

__all__ = ["Explanation", "explain"]
