"""How far a mean of runs may be off."""

import math
import statistics


def standard_error(values):
    return statistics.stdev(values) / len(values) ** 0.5 if len(values) > 1 else math.nan


def mean_and_error(values, form=".2f"):
    """`form` is the mean's format. The error gets as many decimals."""
    if len(values) == 0:
        return "too few"
    return f"{statistics.mean(values):{form}} ± {standard_error(values):{form[form.index('.') :]}}"
