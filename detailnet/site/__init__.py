"""One settlement of a plan as a project, and planning it again after a survey."""
