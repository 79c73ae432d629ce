"""Multiperiod optimal electricity and gas flow, with linepack."""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Imported on first use, so that `moegf --help` loads no numerical library.
_HOMES = {
    "InputError": "moegf.errors",
    "backtest": "moegf.studies.backtest",
    "build_model": "moegf.model.pyomo.statement",
    "check": "moegf.validation.check",
    "compare": "moegf.studies.compare",
    "convert": "moegf.converters.convert",
    "diff": "moegf.report.difference.diff",
    "export": "moegf.converters.export",
    "figures_of": "moegf.report.figures",
    "load": "moegf.dataset.netcdf",
    "save": "moegf.dataset.netcdf",
    "simulate": "moegf.studies.simulate",
    "solve": "moegf.studies.solve",
    "summarise": "moegf.report.summary",
    "sweep": "moegf.studies.sweep",
    "table": "moegf.report.table",
    "validate": "moegf.validation.validate",
    "write_report": "moegf.report.page",
}

if TYPE_CHECKING:  # what editors and type checkers read
    from moegf.converters.convert import convert as convert
    from moegf.converters.export import export as export
    from moegf.dataset.netcdf import load as load
    from moegf.dataset.netcdf import save as save
    from moegf.errors import InputError as InputError
    from moegf.model.pyomo.statement import build_model as build_model
    from moegf.report.difference.diff import diff as diff
    from moegf.report.figures import figures_of as figures_of
    from moegf.report.page import write_report as write_report
    from moegf.report.summary import summarise as summarise
    from moegf.report.table import table as table
    from moegf.studies.backtest import backtest as backtest
    from moegf.studies.compare import compare as compare
    from moegf.studies.simulate import simulate as simulate
    from moegf.studies.solve import solve as solve
    from moegf.studies.sweep import sweep as sweep
    from moegf.validation.check import check as check
    from moegf.validation.validate import validate as validate
else:
    __all__ = sorted(_HOMES)  # noqa: PLE0605

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'moegf' has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
