"""Multiperiod optimal electricity and gas flow, with linepack."""

import importlib
from typing import Any

__version__ = "0.1.0"

# Imported on first use, so that `moegf --help` loads no numerical library.
_HOMES = {
    "InputError": "moegf.errors",
    "backtest": "moegf.studies.backtest",
    "build_model": "moegf.model.pyomo.statement",
    "check": "moegf.validation.check",
    "compare": "moegf.studies.compare",
    "convert": "moegf.converters.convert",
    "export": "moegf.converters.export",
    "figures_of": "moegf.report.figures",
    "load": "moegf.dataset.netcdf",
    "save": "moegf.dataset.netcdf",
    "simulate": "moegf.studies.simulate",
    "solve": "moegf.studies.solve",
    "summarise": "moegf.report.summary",
    "sweep": "moegf.studies.sweep",
    "validate": "moegf.validation.validate",
    "write_report": "moegf.report.page",
}
__all__ = sorted(_HOMES)  # noqa: PLE0605


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'moegf' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
