"""What to tell someone who has just pressed Ctrl-C."""


def how_to_resume(experiment: str | None) -> str:
    if experiment is None:
        return "Stopped. To be able to resume next time, give a history and an experiment name."
    return f"Stopped. What had finished is saved in experiment {experiment!r}. To resume, start it again."
