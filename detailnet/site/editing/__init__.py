"""Editing a village's layout: keep what a person has fixed, and complete, check and price it."""

from detailnet.site.editing.edits import apply_edit
from detailnet.site.editing.evaluation import Evaluation
from detailnet.site.editing.sketch import Sketch
from detailnet.site.editing.village import Village

__all__ = ["Evaluation", "Sketch", "Village", "apply_edit"]
