from ._exceptions import InputError as InputError, MachineError as MachineError
from ._run import Result as Result, run as run
