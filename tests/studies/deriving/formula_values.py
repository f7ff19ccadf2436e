"""Derived text worked out by Python and SciPy, which share nothing with the package."""

import math
import re

from scipy import integrate, stats

FUNCTIONS = {name: getattr(math, name) for name in ("sqrt", "exp", "log", "pi")} | {
    "abs": abs,
    "normal_quantile": stats.norm.ppf,
    "normal_cdf": stats.norm.cdf,
    "normal_loss": lambda z: stats.norm.pdf(z) - z * stats.norm.sf(z),
    "quad": lambda integrand, start, end: integrate.quad(integrand, start, end, epsabs=0, epsrel=1e-11)[0],
}


def _with_lambdas(text):
    """integral(f, t, a, b) becomes quad(lambda t: f, a, b), from the innermost outwards."""
    while (start := text.rfind("integral(")) >= 0:
        depth, commas, place = 0, [], start + len("integral")
        while depth or not commas:
            depth += {"(": 1, ")": -1}.get(text[place], 0)
            commas += [place] * (depth == 1 and text[place] == ",")
            place += 1
        integrand, variable = text[start + len("integral(") : commas[0]], text[commas[0] + 1 : commas[1]]
        text = f"{text[:start]}quad(lambda {variable}: {integrand}{text[commas[1] :]}"
    return text


def value_of(text, names):
    return eval(_with_lambdas(re.sub(r"\[(\d+)\]", r"__\1", text).replace("^", "**")), FUNCTIONS | names)


def names_at(derived, data):
    """The data, each vertex of them, and the definitions."""
    names = {}
    for name, value in data.items():
        vertices = value if isinstance(value, list) else []
        names |= {f"{name}__{i}": x for i, x in enumerate(vertices, 1)} | {name: vertices[0] if vertices else value}
    for name, text in derived["definitions"].items():
        names[name] = value_of(text, names)
    return names


def optimum_at(derived, data):
    """The same, with the closed form."""
    names = names_at(derived, data)
    for name, text in derived["closed_form"].items():
        names[re.sub(r"\[(\d+)\]", r"__\1", name)] = value_of(text, names)
    return names
