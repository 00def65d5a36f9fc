"""exp, log and powers in vector instructions. The C library would take one lane at a time.

exp and log are within a few units in the last place. A power is exp(y log x), so its error is that
many times the size of y log x.
"""

import math
from functools import reduce

from fitting.compiled.instructions import Vector

# In two parts, of which the first has a short mantissa: its whole multiples are exact.
LOG_TWO = (0.6931471803691238, 1.9082149292705877e-10)
ROUNDER = 1.5 * 2.0**52  # added to a float, it leaves the nearest whole number in the lowest bits
MANTISSA, BIAS = 52, 1023
ROOT_HALF_BITS, ROUNDER_BITS = 0x3FE6A09E667F3BCD, 0x4338000000000000
SMALLEST_NORMAL, LIFT = 2.0**-1022, 54


def _polynomial(x: Vector, coefficients: list[float]) -> Vector:
    return reduce(lambda total, c: total * x + c, coefficients[-2::-1], x.like(coefficients[-1]))


def _rounded(x: Vector) -> Vector:
    return x + ROUNDER - ROUNDER


def exp(x: Vector) -> Vector:
    x = (x < -746.0).pick(-746.0, (x > 710.0).pick(710.0, x))
    twos = _rounded(x * math.log2(math.e))
    rest = x - twos * LOG_TWO[0] - twos * LOG_TWO[1]
    result, half = (
        _polynomial(rest, [1 / math.factorial(k) for k in range(14)]),
        _rounded(twos * 0.5),
    )
    for part in (half, twos - half):  # in two steps, to reach the least and the greatest floats
        result = result * (part + (ROUNDER + BIAS)).cast().op("shl", MANTISSA).cast()
    return result


def log(x: Vector) -> Vector:
    tiny = x < SMALLEST_NORMAL
    bits = tiny.pick(x * 2.0**LIFT, x).cast()
    biased = (bits + ((BIAS << MANTISSA) - ROOT_HALF_BITS)).op("lshr", MANTISSA)
    near_one = (bits - (biased - BIAS).op("shl", MANTISSA)).cast()
    twos = (biased + ROUNDER_BITS).cast() - (ROUNDER + BIAS) - tiny.pick(float(LIFT), 0.0)
    ratio = (near_one - 1.0) / (near_one + 1.0)  # log is twice its inverse hyperbolic tangent
    series = ratio * _polynomial(ratio * ratio, [2 / (2 * k + 1) for k in range(11)])
    result = (x < math.inf).pick(series + twos * LOG_TWO[1] + twos * LOG_TWO[0], x)
    return (x > 0.0).pick(result, x.equals(0.0).pick(-math.inf, math.nan))


def power(base: Vector, exponent: Vector) -> Vector:
    size = exp(exponent * log(base.intrinsic("fabs")))
    whole, even = (x.equals(x.intrinsic("floor")) for x in (exponent, exponent * 0.5))
    signed = (base < 0.0).pick(whole.pick(even.pick(size, size * -1.0), math.nan), size)
    return exponent.equals(0.0).pick(1.0, signed)


def whole_power(base: Vector, exponent: int) -> Vector:
    """By squaring."""
    if exponent < 0:
        return base.like(1.0) / whole_power(base, -exponent)
    if exponent == 1:
        return base
    half = whole_power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half
