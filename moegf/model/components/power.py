"""The power system's buses: loads, DC lines, electrolysers and the balance of each."""

import numpy as np

from moegf.model.core.builder import Builder


def loads(model: Builder) -> None:
    case = model.case
    load, price = case["load_p"] * case.in_service("load"), case["load_shed_cost"]
    shed = model.result("load", "shed", model.units.power, 0.0, load.clip(0), np.isfinite(price))
    model.inject("bus", "load_bus", shed - model.parameter("load", "p", load))
    model.pay(case.hours * np.nan_to_num(price, posinf=0) * shed)


def dc_lines(model: Builder) -> None:
    case, working = model.case, model.case.in_service("dcline")
    limits = case["dcline_p_min"], case["dcline_p_max"]
    p = model.result("dcline", "p", model.units.power, *limits, working)
    arriving = (1 - case["dcline_loss_fraction"]) * p - case["dcline_loss_fixed"] * working
    model.inject("bus", "dcline_from", -p)
    model.inject("bus", "dcline_to", arriving)
    model.pay(case.hours * case["dcline_cost"] * p)


def electrolysers(model: Builder) -> None:
    case, working = model.case, model.case.in_service("electrolyser")
    limits = case["electrolyser_p_min"], case["electrolyser_p_max"]
    p = model.result("electrolyser", "p", model.units.power, *limits, working)
    gas = case["electrolyser_efficiency"] / case.scalar("gas_heating_value") * p
    model.inject("bus", "electrolyser_bus", -p)
    model.inject("junction", "electrolyser_junction", gas)
    model.pay(case.hours * case["electrolyser_cost"] * p)


def bus_balance(model: Builder) -> None:
    """(1f)"""
    shunt = model.case["bus_shunt"] * model.case.in_service("bus")
    inflows = model.inflows["bus"]
    model.constrain("bus", "balance", model.units.power, shunt, inflows, shunt, balance=True)
