"""A converter whose model knows where it stands for something simpler than its circuit."""

from typing import Any, Protocol, runtime_checkable

from converters.faults import Outcome


@runtime_checkable
class Idealising(Protocol):
    """Each method returns a clause on what the circuit does and the model does not, or else an empty text."""

    def idealised(self, configuration: Any) -> str: ...

    def idealised_way(self, outcome: Outcome) -> str: ...
