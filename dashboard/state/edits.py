"""The review's edits. They are settings, so a refit, a link and a saved fit all keep them."""

import gpcdl

EDITS = ("leave_out", "rejected", "added")


def carried_over(settings: gpcdl.Settings, recording: gpcdl.Recording) -> gpcdl.Settings:
    """`settings` for other data, such as the next cell: without the edits, or a label that it lacks."""
    kept = {name: value for name, value in settings.as_dict(changed_only=True).items() if name not in EDITS}
    if kept.get("group_by") not in recording.trials:
        kept.pop("group_by", None)
    return gpcdl.Settings().replace(**kept)
