"""The ways that a request about monitors fails, other than by its values."""


class UnknownMonitorError(LookupError):
    def __init__(self) -> None:
        super().__init__("No monitor has this name. GET /monitors lists them, and posting observations creates one.")


class StoreUnavailableError(RuntimeError):
    """The database cannot be used now."""
