"""Inputs for the tests of the compact engine's blocks."""


def job(code, erased, wanted=None):
    unwanted = len(erased) - len(erased[:wanted])
    columns = [*reversed(erased), *[0] * code.r][: code.r]
    return {"columns": columns, "solves": (1 << len(erased)) - (1 << unwanted)}
