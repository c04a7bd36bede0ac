"""What sending can raise. It is public, so it must stay apart from the compiled sender."""


class QueueFull(Exception):
    """There is room again once a `SendFinished` has been given."""
