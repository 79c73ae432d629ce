"""Finds everything that is wrong with a case's data, all at once."""

import operator
import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np
import xarray as xr

from moegf.arrays import Flags, Floats
from moegf.dataset.commitment import COOLER_STARTS, available, committed
from moegf.dataset.connectivity import cut_off
from moegf.dataset.linepack_zones import members
from moegf.dataset.normalise import normalise
from moegf.dataset.outages import bridges, splitting
from moegf.dataset.schema import COMPONENTS, GAS_LINKS, SCHEMA, Field
from moegf.dataset.spelling import MOST_SUGGESTIONS, did_you_mean, listed
from moegf.dataset.view import View
from moegf.dataset.zones import local_times
from moegf.errors import DataWarning, Fault, InputError, raise_if_any

CHOICES = {
    "friction_law": ("colebrook", "nikuradse"),
    "compressibility_law": ("paper", "linear"),
    "gas_day_rule": ("elapsed", "clock"),
}

_BOUNDS = {
    ">=": (operator.ge, "at least"),
    "<=": (operator.le, "at most"),
    ">": (operator.gt, "above"),
    "<": (operator.lt, "below"),
}
_ORDERED = [
    *(
        (name, name[:-3] + "max")
        for name, field in SCHEMA.items()
        if name.endswith("_min") and name[:-3] + "max" in SCHEMA and field.role == "case"
    ),
    ("pipe_roughness", "pipe_diameter"),
]


def require_valid(data: xr.Dataset) -> None:
    """`data` is normalised, as `as_dataset` returns it."""
    raise_if_any(faults_of_normalised(data))


def find_faults(data: xr.Dataset) -> list[Fault]:
    """The faults in the case that `data` holds; result variables are not examined."""
    try:
        normalised = normalise(data, warn=False)
    except InputError as error:
        return list(error.faults)
    return faults_of_normalised(normalised)


def faults_of_normalised(data: xr.Dataset) -> list[Fault]:
    case = View(data)
    faults = [*_time_faults(case), *_id_faults(case)]
    if not case.steps:
        return faults
    with np.errstate(all="ignore"):
        for field in SCHEMA.values():
            if field.role == "case" and (not field.component or case.size(field.component)):
                faults += _field_faults(case, field)
        for rule in (_crossed_limits, _self_loops, _power_rules, _gas_rules, _ends, _unsupplied):
            faults += rule(case)
        faults += [*_commitment_rules(case), *_start_rules(case), *_contingency_rules(case)]
    return faults


def _flagged(
    case: View, name: str, bad: Flags, problem: str, remedy: str, limit: Floats | None = None
) -> Iterator[Fault]:
    """A fault for each element where `bad` holds, with its value (and limit) at the first step."""
    if not bad.any():
        return
    field, bad = SCHEMA[name], np.atleast_2d(bad)
    ids = case.ids(field.component) if field.component else [""]
    values = case[name] if field.is_numeric else np.array(case.text(name), dtype=object)
    values = np.broadcast_to(values, bad.shape)
    for k in np.flatnonzero(bad.any(axis=0)):
        step, count = int(bad[:, k].argmax()), int(bad[:, k].sum())
        element = f"{field.component} {ids[k]!r}" if field.component else ""
        details = ""
        if limit is not None:
            details += f" = {_shown(np.broadcast_to(limit, bad.shape)[step, k], field)}"
        if count < len(bad):
            details += f" at step {step}" + (f" and {count - 1} more" if count > 1 else "")
        yield Fault(problem + details, remedy, "", element, name, _shown(values[step, k], field))


def _shown(value: float | str, field: Field) -> str:
    if isinstance(value, str):
        return repr(value)
    if np.isnan(value):
        return "NaN"
    text = f"{value:.10g} {'' if field.unit == '1' else field.unit}".strip()
    return f"{text} ({value / 1e5:.6g} bar)" if field.shown == "bar" else text


def _time_faults(case: View) -> Iterator[Fault]:
    times = case.data["time"].values
    if not len(times):
        yield Fault("the case has no steps", "Give at least one.", attribute="time")
    if np.isnat(times).any():
        yield Fault("is missing for a step", "Give each step its start.", attribute="time")
        return
    spacing = np.diff(times) / np.timedelta64(1, "h")
    for k in np.flatnonzero(spacing <= 0) + 1:
        remedy = "Give each step once, in order, in UTC."
        value = str(times[k].astype("datetime64[s]"))
        yield Fault(f"step {k} starts no later than the one before", remedy, "", "", "time", value)
    differs = np.abs(case.given("step_length")[:-1] - spacing) > 1 / 3600
    if differs.any() and (spacing > 0).all():
        message = (
            f"step_length differs from the spacing of time, first at step {differs.argmax()}; "
            "the equations use step_length."
        )
        warnings.warn(message, DataWarning, stacklevel=1)
    try:
        local_times(case.data)
    except InputError as error:
        yield from error.faults


def _id_faults(case: View) -> Iterator[Fault]:
    if not case.size("bus") and not case.size("junction"):
        yield Fault("the case has no bus and no junction", "Give a power or a gas network.")
    for component in COMPONENTS:
        for id_, count in Counter(case.ids(component)).items():
            element = f"{component} {id_!r}"
            if not id_:
                yield Fault("the id is empty", "Give it an id.", element=element)
            elif count > 1:
                problem = f"duplicate id, used {count} times"
                yield Fault(problem, "Give each element its own id.", element=element)


def _field_faults(case: View, field: Field) -> Iterator[Fault]:
    name = field.name
    if name not in case.data.variables and not field.required:
        return
    if field.is_reference:
        yield from _reference_faults(case, field)
    elif field.is_numeric:
        yield from _number_faults(case, field)
    elif name in CHOICES and case.setting(name) not in ("", *CHOICES[name]):
        remedy = f"Use {' or '.join(CHOICES[name])}, or leave it out."
        yield Fault("is unknown", remedy, attribute=name, value=repr(case.setting(name)))


def _reference_faults(case: View, field: Field) -> Iterator[Fault]:
    texts = case.text(field.name)
    empty = np.array([not text for text in texts])
    if field.required:
        yield from _flagged(case, field.name, empty, "is missing", f"Name a {field.kind}.")
    ids, targets = case.ids(field.component), case.ids(field.kind)
    for count, k in enumerate(np.flatnonzero((case.positions(field.name) < 0) & ~empty)):
        hint = did_you_mean(texts[k], targets) if count < MOST_SUGGESTIONS else ""
        remedy = f"{hint}Correct the id, or add that {field.kind}."
        element = f"{field.component} {ids[k]!r}"
        yield Fault(f"unknown {field.kind}", remedy, "", element, field.name, repr(texts[k]))


def _number_faults(case: View, field: Field) -> Iterator[Fault]:
    name, values = field.name, case.given(field.name)
    if field.required:
        remedy = "Give a value: it has no default."
        yield from _flagged(case, name, np.isnan(values), "is missing", remedy)
    if field.kind == "flag":
        bad = ~np.isnan(values) & (values != 0) & (values != 1)
        yield from _flagged(case, name, bad, "is neither 0 nor 1", "Use 0 or 1.")
        return
    infinite = np.isinf(values) & (values != _open_limit(field))
    yield from _flagged(case, name, infinite, "is not finite", "Give a finite value.")
    for bound in field.range.split():
        sign = bound.rstrip("0123456789.")
        holds, words = _BOUNDS[sign]
        bad = np.isfinite(values) & ~holds(values, float(bound[len(sign) :]))
        remedy = f"Give a value {words} {bound[len(sign) :]}."
        if name == "pipe_length":
            remedy += " A link without length is a valve."
        yield from _flagged(case, name, bad, "is out of range", remedy)


def _open_limit(field: Field) -> float:
    """The infinity that lifts this limit; NaN if it must be finite."""
    if field.name == "junction_pressure_max":  # the default compressibility needs it
        return np.nan
    if field.default == "inf" or field.name.endswith(("_max", "_emergency")):
        return np.inf
    return -np.inf if field.name.endswith("_min") and not field.range else np.nan


def _above(case: View, low: str, high: str, limit: Floats, where: Flags | bool) -> Iterator[Fault]:
    bad = (case[low] > limit) & ~np.isclose(case[low], limit, rtol=1e-12, atol=0) & where
    return _flagged(case, low, bad, f"is above {high}", "Lower the one or raise the other.", limit)


def _crossed_limits(case: View) -> Iterator[Fault]:
    for low, high in _ORDERED:
        if low in case.data.variables or high in case.data.variables:
            working = case[f"{SCHEMA[low].component}_in_service"] != 0
            if low == "generator_p_min":  # with a ceiling of 0 a committable unit stays off
                working &= ~(committed(case, "generator") & (case[high] == 0))
            yield from _above(case, low, high, case[high], working)


def _self_loops(case: View) -> Iterator[Fault]:
    for link in ("branch", "dcline", *GAS_LINKS):
        first, second = case.positions(f"{link}_from"), case.positions(f"{link}_to")
        problem, remedy = f"is the same as {link}_from", "Correct an end, or remove the element."
        yield from _flagged(case, f"{link}_to", (first == second) & (first >= 0), problem, remedy)


def _power_rules(case: View) -> Iterator[Fault]:
    shorted = (case["branch_r"] == 0) & (case["branch_x"] == 0)
    remedy = "Give it a reactance, or merge its two buses."
    yield from _flagged(case, "branch_x", shorted, "the branch has no impedance", remedy)
    burning = np.array([bool(junction) for junction in case.text("generator_junction")], dtype=bool)
    efficiency, remedy = case["generator_efficiency"], "Give it as a fraction, such as 0.35."
    problem = "is missing for a unit that burns gas from the network"
    yield from _flagged(
        case, "generator_efficiency", burning & np.isnan(efficiency), problem, remedy
    )
    if (above := efficiency > 1).any():
        units = listed("generator", np.array(case.ids("generator"))[above].tolist())
        message = (
            f"generator_efficiency is above 1, up to {efficiency[above].max():.4g} ({units}): a "
            "heat rate below 3.6 GJ/MWh gives more power than the gas holds. Check its unit."
        )
        warnings.warn(message, DataWarning, stacklevel=1)
    two_way = (case["dcline_p_min"] < 0) & (case["dcline_loss_fraction"] > 0)
    problem, remedy = (
        "is negative on a line with a loss_fraction",
        "Use one line for each direction.",
    )
    yield from _flagged(case, "dcline_p_min", two_way, problem, remedy)


def _commitment_rules(case: View) -> Iterator[Fault]:
    committable, hours = committed(case, "generator"), case["generator_hours_initial"]
    for name in ("generator_p_min", "generator_p_max"):
        endless = committable & np.isinf(case[name])
        problem = "is not finite for a committable unit"
        yield from _flagged(case, name, endless, problem, "Give a finite value.")
    for name in ("generator_hours_initial", "compressor_hours_initial"):
        remedy = "Give hours on as a positive number, hours off as a negative one, or nothing."
        yield from _flagged(case, name, case[name] == 0, "is neither on nor off", remedy)
    output = committable & (hours < 0) & (np.abs(case["generator_p_initial"]) > 0)
    problem, remedy = "is not 0, but hours_initial says off", "Correct one of the two."
    yield from _flagged(case, "generator_p_initial", output, problem, remedy)
    for name in ("generator_no_load_fuel", "generator_start_fuel"):
        unpiped = (case[name] > 0) & (np.array(case.text("generator_junction"), dtype=str) == "")
        remedy = "Name its junction, or count the fuel in cost_0 and start_cost."
        yield from _flagged(case, name, unpiped, "needs gas from the network", remedy)
    if case["reserve_requirement"].any() and not case.size("generator"):
        remedy = "Add generators, or leave it out."
        yield Fault("has no units to meet it", remedy, attribute="reserve_requirement")


def _start_rules(case: View) -> Iterator[Fault]:
    committable = committed(case, "generator")
    least = np.where(available(case, "generator"), case["generator_p_min"], np.inf).min(axis=0)
    for name in ("generator_start_p_max", "generator_stop_p_max"):
        low = (
            committable & (case[name] < least) & ~np.isclose(case[name], least, rtol=1e-12, atol=0)
        )
        remedy = "Raise it to the least output: a unit that is on gives no less."
        yield from _flagged(case, name, low & np.isfinite(least), "is below p_min", remedy, least)
    warmer = case["generator_start_cost"]
    for kind in COOLER_STARTS:
        cost, after = f"generator_{kind}_start_cost", f"generator_{kind}_after"
        for name, other in ((cost, after), (after, cost)):
            alone = ~np.isnan(case[name]) & np.isnan(case[other])
            yield from _flagged(case, name, alone, f"needs {other}", "Give both or neither.")
        problem, remedy = "is below the cost of a warmer start", "Give each start's whole cost."
        yield from _flagged(case, cost, case[cost] < warmer, problem, remedy, warmer)
        warmer = np.fmax(warmer, case[cost])
    cold = "generator_cold_after"
    yield from _above(case, "generator_warm_after", cold, case[cold], True)


def _contingency_rules(case: View) -> Iterator[Fault]:
    marked = case["branch_contingency"] == 1
    if not marked.any() or min(case.positions(f"branch_{end}").min() for end in ("from", "to")) < 0:
        return
    radial = marked & case.in_service("branch") & bridges(case, case["branch_x"] != 0)
    problem, remedy = "marks an outage that splits the grid", "Set it to 0: no flow can go round."
    yield from _flagged(case, "branch_contingency", radial, problem, remedy)
    if (skipped := (marked & splitting(case) & ~radial).any(axis=0)).any():
        branches = listed("branch", np.array(case.ids("branch"))[skipped].tolist())
        message = (
            f"While other branches are out, the outage of {branches} would split the grid, "
            "and is not secured."
        )
        warnings.warn(message, DataWarning, stacklevel=1)


def _gas_rules(case: View) -> Iterator[Fault]:
    gains = case["storage_injection_cost"] + case["storage_withdrawal_cost"] < 0
    problem = "with storage_withdrawal_cost sums to less than 0, which pays for idle cycling"
    yield from _flagged(case, "storage_injection_cost", gains, problem, "Raise one of the two.")
    both = (case.positions("compressor_bus") >= 0) & (case["compressor_drive_efficiency"] > 0)
    problem, remedy = "is for a drive that burns gas, but it has a bus", "Leave one of them out."
    yield from _flagged(case, "compressor_drive_efficiency", both, problem, remedy)
    remedy = "Name the zone in the pipes' column `zone`, or set this to 1."
    empty = members(case).sum(axis=1) == 0
    yield from _flagged(case, "zone_all_pipes", empty, "leaves the zone without a pipe", remedy)


def _ends(case: View) -> Iterator[Fault]:
    """The states at the two ends of the horizon."""
    unknown = np.isnan(case["pipe_linepack_initial"])
    if not unknown.all():
        problem, remedy = "is missing, but other pipes have one", "Give it for all pipes or none."
        yield from _flagged(case, "pipe_linepack_initial", unknown, problem, remedy)
    elif case.given("linepack_final_min") > 0:
        problem, remedy = "needs pipe_linepack_initial", "Give that too, or leave this out."
        yield from _flagged(case, "linepack_final_min", np.array([True]), problem, remedy)
    for state in ("storage_level", "battery_energy"):
        initial, final, most = f"{state}_initial", f"{state}_final_min", f"{state}_max"
        stated = ~np.isnan(case.given(final))
        alone = np.isnan(case[initial]) & (case.given(final) > 0)
        yield from _flagged(
            case, final, alone, f"needs {initial}", "Give that too, or leave this out."
        )
        yield from _above(case, initial, most, case[most].max(axis=0), True)
        yield from _above(case, final, most, case[most][-1], stated)


def _unsupplied(case: View) -> Iterator[Fault]:
    for component, node, amount in (("load", "bus", "p"), ("demand", "junction", "flow")):
        firm = np.isnan(case[f"{component}_shed_cost"]) & case.in_service(component)
        needs = (firm & (case[f"{component}_{amount}"] > 0)).any(axis=0)
        if needs.any():
            at = case.positions(f"{component}_{node}")
            stranded = needs & np.append(cut_off(case, node), False)[at]
            remedy = f"Connect that {node}, add a source there, or give a {component}_shed_cost."
            problem = "is cut off from every source"
            yield from _flagged(case, f"{component}_{node}", stranded, problem, remedy)
