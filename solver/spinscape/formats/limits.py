"""How much a file may ask of the machine."""

import param

from spinscape.errors import InputError
from spinscape.memory import format_bytes, require_memory
from spinscape.model import MAX_VARIABLES
from spinscape.options import Options

# At the peak of a load.
_BYTES_PER_VARIABLE, _BYTES_PER_NONZERO = 100, 170
_ALWAYS_UNPACKED = 64 << 20


class Limits(Options):
    """Checked before anything is allocated. Each is also a keyword of `load` and a command-line flag."""

    key, title = "limits", "Limits"

    max_memory = param.Number(
        8.0, bounds=(0, None), inclusive_bounds=(False, True), doc="Memory that loading a file may take, in GiB."
    )
    max_expansion = param.Number(
        200.0, bounds=(1, None), doc="How many times its own size a compressed file may unpack to, beyond 64 MiB."
    )
    max_nesting = param.Integer(32, bounds=(4, 200), doc="How deeply JSON may be nested.")

    @property
    def most_bytes(self) -> int:
        return int(self.max_memory * 2**30)

    def check_bytes(self, needed: int, what: str) -> None:
        if needed > self.most_bytes:
            raise InputError(
                f"{what} would take {format_bytes(min(needed, 2**100))} or more, above the limit of "
                f"{format_bytes(self.most_bytes)}. Raise max_memory if that is intended."
            )
        require_memory(needed, what)

    def check_size(self, variables: int, entries: int = 0) -> None:
        what = f"{variables:,} variables and {entries:,} entries" if variables else f"{entries:,} entries"
        self.check_bytes(_BYTES_PER_VARIABLE * variables + _BYTES_PER_NONZERO * entries, what)
        if variables > MAX_VARIABLES:
            raise InputError(f"A problem has at most {MAX_VARIABLES:,} variables, not {variables:,}.")

    def check_unpacked(self, unpacked: int, packed: int) -> None:
        self.check_bytes(unpacked, "The unpacked data")
        if unpacked > max(_ALWAYS_UNPACKED, self.max_expansion * packed):
            raise InputError(
                f"The file unpacks to {format_bytes(unpacked)} or more, above the limit of {self.max_expansion:g} "
                "times its size. Raise max_expansion if that is intended."
            )
