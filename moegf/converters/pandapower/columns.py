"""What is read of each pandapower table, and what becomes of the other tables."""

from dataclasses import dataclass, field
from math import nan

# Columns with this prefix hold attributes of the format that pandapower has no place for.
OWN = "moegf_"
ID = f"{OWN}id"
HELPER = f"{OWN}helper"  # marks rows that only make an exported net run, and are not read back
ABOUT = "moegf"  # the net's entry for the times, currency and zone of an exported case
UNLIMITED = 1e9  # MW; what pandapower's optimal power flow takes for no limit


@dataclass(frozen=True)
class Columns:
    buses: str = ""
    positive: str = ""  # required, and above 0
    required: str = ""
    optional: str = ""  # NaN where there is no value
    defaults: dict[str, float] = field(default_factory=dict)  # for gaps and absent columns
    factors: str = ""  # 1 if the column is absent, but no gaps
    texts: str = ""


_LIMITS = "min_p_mw max_p_mw controllable"
_TAP = "tap_pos tap_neutral tap_min tap_max tap_step_percent id_characteristic_table"
_TAP_DEFAULTS = {"tap_step_degree": 0.0, "tap_dependency_table": 0.0, "tap_phase_shifter": 0.0}
_TRAFO_DEFAULTS = {"pfe_kw": 0.0, "i0_percent": 0.0, "tap_dependent_impedance": 0.0} | _TAP_DEFAULTS
_PHASES = Columns(
    "bus",
    required="p_a_mw p_b_mw p_c_mw",
    defaults={"q_a_mvar": 0, "q_b_mvar": 0, "q_c_mvar": 0},
    factors="scaling",
)
_WARD = Columns("bus", required="ps_mw pz_mw", defaults={"qs_mvar": 0, "qz_mvar": 0})
_INJECTION = Columns("bus", "", "p_mw", _LIMITS, {"q_mvar": 0}, "scaling", "type")

COLUMNS = {
    "bus": Columns(positive="vn_kv"),
    "line": Columns(
        "from_bus to_bus",
        positive="length_km",
        required="r_ohm_per_km x_ohm_per_km",
        optional="max_i_ka max_loading_percent",
        defaults={"c_nf_per_km": 0, "g_us_per_km": 0},
        factors="parallel df",
    ),
    "trafo": Columns(
        "hv_bus lv_bus",
        positive="sn_mva vn_hv_kv vn_lv_kv",
        required="vk_percent vkr_percent",
        optional=f"{_TAP} tap2_pos tap2_neutral tap2_step_percent max_loading_percent",
        defaults=_TRAFO_DEFAULTS
        | {"shift_degree": 0, "tap2_step_degree": 0, "tap2_phase_shifter": 0}
        | {"leakage_resistance_ratio_hv": 0.5, "leakage_reactance_ratio_hv": 0.5},
        factors="parallel df",
        texts="tap_side tap_changer_type tap2_side tap2_changer_type",
    ),
    "trafo3w": Columns(
        "hv_bus mv_bus lv_bus",
        positive="sn_hv_mva sn_mv_mva sn_lv_mva vn_hv_kv vn_mv_kv vn_lv_kv",
        required=" ".join(f"{v}_{s}_percent" for v in ("vk", "vkr") for s in ("hv", "mv", "lv")),
        optional=f"{_TAP} max_loading_percent",
        defaults=_TRAFO_DEFAULTS
        | {"shift_mv_degree": 0, "shift_lv_degree": 0, "tap_at_star_point": 0},
        texts="tap_side tap_changer_type loss_side",
    ),
    "trafo_characteristic_table": Columns(
        required="id_characteristic step",
        optional="voltage_ratio angle_deg vk_percent vkr_percent "
        + " ".join(f"{v}_{s}_percent" for v in ("vk", "vkr") for s in ("hv", "mv", "lv")),
    ),
    "impedance": Columns(
        "from_bus to_bus",
        positive="sn_mva",
        required="rft_pu xft_pu rtf_pu xtf_pu",
        defaults={"gf_pu": 0, "bf_pu": 0, "gt_pu": 0, "bt_pu": 0},
    ),
    "switch": Columns("bus", required="element closed", defaults={"z_ohm": 0}, texts="et"),
    "dcline": Columns(
        "from_bus to_bus",
        required="p_mw",
        optional="min_p_mw max_p_mw",
        defaults={"loss_percent": 0, "loss_mw": 0},
    ),
    "ext_grid": Columns("bus", optional="min_p_mw max_p_mw", defaults={"vm_pu": 1}),
    "gen": Columns("bus", "", "p_mw", _LIMITS, {"vm_pu": 1, "slack": 0}, "scaling", "type"),
    "sgen": _INJECTION,
    "load": _INJECTION,
    "storage": Columns(
        "bus",
        required="p_mw",
        optional=f"{_LIMITS} sn_mva soc_percent min_e_mwh max_e_mwh",
        defaults={"q_mvar": 0},
        factors="scaling",
    ),
    "motor": Columns(
        "bus",
        positive="cos_phi efficiency_percent",
        required="pn_mech_mw loading_percent",
        factors="scaling",
    ),
    "asymmetric_load": _PHASES,
    "asymmetric_sgen": _PHASES,
    "ward": _WARD,
    "xward": _WARD,
    "shunt": Columns(
        "bus",
        optional="vn_kv id_characteristic_table",
        defaults={"p_mw": 0, "q_mvar": 0, "step_dependency_table": 0},
        factors="step",
    ),
    "shunt_characteristic_table": Columns(required="id_characteristic step p_mw q_mvar"),
    "poly_cost": Columns(
        required="element",
        defaults=dict.fromkeys(("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"), 0)
        | dict.fromkeys(("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2"), 0),
        texts="et",
    ),
    "pwl_cost": Columns(required="element", texts="et power_type"),
    "bus_geodata": Columns(defaults={"x": nan, "y": nan}),
}

_DC_GRID = "Replace the DC grid by `dcline` elements, or take it out of service."
REFUSED = dict.fromkeys(("bus_dc", "line_dc", "load_dc", "source_dc"), _DC_GRID)
REFUSED |= dict.fromkeys(("vsc", "b2b_vsc", "bi_vsc", "vsc_stacked", "vsc_bipolar"), _DC_GRID)
REFUSED["tcsc"] = "Replace it by an `impedance` of the reactance that it should have."

# Series of these columns do not bear on active power.
REACTIVE = ("vm_", "va_", "q_", "qs_", "qz_", "min_q_", "max_q_", "min_vm_", "max_vm_", "cq")
VOLTAGE_CONTROLLERS = (
    "TrafoController",
    "ContinuousTapControl",
    "DiscreteTapControl",
    "VmSetTapControl",
    "USetTapControl",
    "ShuntController",
    "DiscreteShuntController",
    "BinarySearchControl",
    "DroopControl",
)
