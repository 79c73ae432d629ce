"""The gas of a matgas file, and the factors that take its columns to SI."""

from dataclasses import dataclass

from moegf.converters.matlab.casefile import CaseFile
from moegf.errors import Fault

MOLAR_GAS_CONSTANT = 8.314  # J mol-1 K-1, as GasModels rounds it
AIR_MOLAR_MASS = 0.02896  # kg/mol
AIR_GAS_CONSTANT = 286.76  # J kg-1 K-1, as in GasModels' compressor power
ATMOSPHERE, STANDARD_TEMPERATURE = 101325.0, 288.15
PSI, MILE, INCH, CUBIC_FOOT, HORSEPOWER = 6894.75729, 1609.344, 0.0254, 0.0283168466, 745.7
_COLUMNS = {
    "pressure": "p_min p_max p_nominal p_loss inlet_p_min inlet_p_max outlet_p_min outlet_p_max",
    "length": "length elevation",
    "diameter": "diameter",
    "flow": "flow_min flow_max withdrawal_min withdrawal_max withdrawal_nominal injection_min "
    "injection_max injection_nominal flow_injection_rate_max flow_withdrawal_rate_max",
    "price": "bid_price offer_price",
    "mass": "base_gas_capacity total_field_capacity",
    "power": "power_max",
}
Scales = dict[str, float]  # by column


@dataclass(frozen=True)
class Gas:
    gravity: float
    temperature: float
    gas_constant: float
    sound_speed: float

    @classmethod
    def of(cls, case: CaseFile) -> "Gas":
        """Missing figures take GasModels' defaults."""
        gravity = case.positive("gas_specific_gravity", 0.6)
        temperature = case.positive("temperature", 288.706)
        molar_mass = case.positive("gas_molar_mass", AIR_MOLAR_MASS * gravity)
        constant = case.positive("R", MOLAR_GAS_CONSTANT) / molar_mass
        speed = case.positive("sound_speed", (constant * temperature) ** 0.5)
        return cls(gravity, temperature, constant, speed)

    @property
    def pipe_compressibility(self) -> float:
        """GasModels' pipe law has the squared speed of sound where ours has Z R T."""
        return self.sound_speed**2 / (self.gas_constant * self.temperature)

    @property
    def compressor_compressibility(self) -> float:
        return AIR_GAS_CONSTANT / self.gravity / self.gas_constant

    def ideal_density(self, temperature: float) -> float:
        return ATMOSPHERE * self.gravity * AIR_MOLAR_MASS / (MOLAR_GAS_CONSTANT * temperature)


def is_customary(case: CaseFile) -> bool:
    units = case.text("units").lower()
    if units not in ("si", "usc"):
        problem = "is not a system of units" if units else "is missing"
        case.faults.append(Fault(problem, "Give 'si' or 'usc'.", case.file, "", "units", units))
    return units == "usc"


def is_per_unit(case: CaseFile) -> bool:
    """GasModels reads `is_per_unit` and writes `per_unit`."""
    flag = case.text("is_per_unit") or case.text("per_unit")
    return flag.lower() not in ("", "0", "0.0", "false")


def base_flow(case: CaseFile, gas: Gas) -> float:
    return case.positive("base_flow", case.positive("base_pressure") / gas.sound_speed)


def network_scales(case: CaseFile, gas: Gas) -> Scales:
    if not is_per_unit(case):
        return customary_scales(gas) if is_customary(case) else {}
    flow, length = base_flow(case, gas), case.positive("base_length")
    mass = flow * length / gas.sound_speed
    pressure = case.positive("base_pressure")
    return _by_column(flow, pressure=pressure, length=length, diameter=1, mass=mass, power=flow)


def customary_scales(gas: Gas) -> Scales:
    """psi, miles, inches, million standard cubic feet (a day) and horsepower."""
    mass = 1e6 * CUBIC_FOOT * gas.ideal_density(gas.temperature)
    others = {"pressure": PSI, "length": MILE, "diameter": INCH, "power": HORSEPOWER}
    return _by_column(mass / 86400, mass=mass, **others)


def _by_column(flow: float, **others: float) -> Scales:
    factors = {"flow": flow, "price": 1 / flow, **others}
    return {column: factors[kind] for kind, names in _COLUMNS.items() for column in names.split()}
