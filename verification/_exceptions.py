"""How the harness refuses."""


class InputError(ValueError):
    """A study, case, mesh or results folder is not usable. The message names the cause."""


class MachineError(RuntimeError):
    """Something that the work needs is missing or broken on this machine."""
