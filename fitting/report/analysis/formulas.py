"""Eigenvalues as text."""

from fitting.wording import number


def eigenvalue(value: complex, digits: int = 7) -> str:
    """`-0.5` or `-0.5 + 2i`."""
    real = f"{value.real + 0.0:.{digits}g}"
    if not abs(value.imag) > 0:
        return real
    return f"{real} {'+' if value.imag > 0 else '-'} {number(abs(value.imag), digits)}i"
