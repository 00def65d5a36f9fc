"""Write LLVM's vector instructions with Python's operators."""

import struct
from dataclasses import dataclass

WIDTH = 8  # lanes of one instruction: a whole cache line. LLVM splits it among narrower registers
FLOATS, BITS, MASK = (f"<{WIDTH} x {element}>" for element in ("double", "i64", "i1"))


class Listing:
    """The instructions of one function. One that is asked for twice is written once."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.declared: dict[str, None] = {}
        self._names: dict[str, str] = {}

    def value(self, instruction: str, kind: str = FLOATS, name: str = "") -> "Vector":
        if instruction not in self._names:
            self._names[instruction] = f"%{name or f'v{len(self.lines)}'}"
            self.lines.append(f"{self._names[instruction]} = {instruction}")
        return Vector(self, self._names[instruction], kind)

    def constant(self, number: float, kind: str = FLOATS) -> "Vector":
        lane = f"i64 {number}" if kind == BITS else f"double 0x{struct.pack('>d', number).hex()}"
        return Vector(self, f"<{', '.join([lane] * WIDTH)}>", kind)


@dataclass(frozen=True, eq=False)
class Vector:
    """Floats, their bits or a mask. A plain number beside it stands for that in every lane."""

    listing: Listing
    text: str
    kind: str

    def __str__(self) -> str:
        return f"{self.kind} {self.text}"

    def like(self, other: "Operand") -> "Vector":
        return other if isinstance(other, Vector) else self.listing.constant(other, self.kind)

    def op(self, operation: str, other: "Operand") -> "Vector":
        """Any of LLVM's binary operations or comparisons, such as `shl` or `fcmp une`."""
        kind = MASK if "cmp" in operation else self.kind
        return self.listing.value(f"{operation} {self}, {self.like(other).text}", kind)

    def __add__(self, other: "Operand") -> "Vector":
        return self.op("fadd contract" if self.kind == FLOATS else "add", other)

    def __sub__(self, other: "Operand") -> "Vector":
        return self.op("fsub contract" if self.kind == FLOATS else "sub", other)

    def __mul__(self, other: "Operand") -> "Vector":
        return self.op("fmul contract", other)

    def __truediv__(self, other: "Operand") -> "Vector":
        return self.op("fdiv", other)

    def __lt__(self, other: "Operand") -> "Vector":
        return self.op("fcmp olt", other)

    def __gt__(self, other: "Operand") -> "Vector":
        return self.op("fcmp ogt", other)

    def equals(self, other: "Operand") -> "Vector":
        return self.op("fcmp oeq", other)

    def pick(self, yes: "Operand", no: "Operand") -> "Vector":
        """Of a mask: `yes` in its lanes, and `no` in the others."""
        yes, no = (x if isinstance(x, Vector) else self.listing.constant(x) for x in (yes, no))
        return self.listing.value(f"select {self}, {yes}, {no}")

    def cast(self) -> "Vector":
        """From floats to their bits, or back."""
        kind = BITS if self.kind == FLOATS else FLOATS
        return self.listing.value(f"bitcast {self} to {kind}", kind)

    def intrinsic(self, name: str) -> "Vector":
        function = f"{FLOATS} @llvm.{name}.v{WIDTH}f64"
        self.listing.declared[f"declare {function}({FLOATS})"] = None
        return self.listing.value(f"call {function}({self})")

    def lane_by_lane(self, name: str) -> "Vector":
        """A function of C's mathematics library."""
        self.listing.declared[f"declare double @{name}(double)"] = None
        result, value = self, self.listing.value
        for lane in range(WIDTH):
            given = value(f"extractelement {self}, i32 {lane}", "double")
            found = value(f"call double @{name}({given})", "double")
            result = value(f"insertelement {result}, {found}, i32 {lane}")
        return result


Operand = Vector | float
