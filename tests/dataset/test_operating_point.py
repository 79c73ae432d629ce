import numpy as np
import pytest
import xarray as xr

from moegf.dataset.operating_point import properties_at
from moegf.dataset.view import View


def case(**scalars):
    columns = {
        "pipe_from": ["a"],
        "pipe_to": ["b"],
        "pipe_diameter": [0.1],
        "pipe_length": [100.0],
        "pipe_roughness": [1e-4],
        "junction_pressure_min": [1e5, 1e5],
        "junction_pressure_max": [70e5, 70e5],
        "demand_flow": [1.0],
    }
    variables = {name: (name.split("_")[0], values) for name, values in columns.items()}
    return xr.Dataset({**variables, "gas_viscosity": 1e-5, **scalars}, {"junction": ["a", "b"]})


def updated(data, reynolds):
    flow = np.array([[reynolds * np.pi * 0.1 * 1e-5 / 4]])
    return properties_at(View(data), np.array([[60e5, 40e5]]), flow)


@pytest.mark.parametrize(
    ("law", "reynolds", "expected"),
    [
        ("colebrook", 1e5, 0.0222),  # Moody's chart at a relative roughness of 0.001
        ("colebrook", -1e5, 0.0222),
        ("colebrook", 500, 64 / 500),
        ("nikuradse", 500, 64 / 500 + 1 / 7.14**2),
        ("colebrook", 0, 0.0196),  # fully rough, so that an idle pipe stays usable
        ("nikuradse", 0, 0.0196),
    ],
)
def test_friction_follows_the_flow(law, reynolds, expected):
    friction = updated(case(friction_law=law), reynolds)["pipe_friction"]
    assert friction.item() == pytest.approx(expected, rel=3e-3)


def test_compressibility_follows_the_mean_pressure():
    data = case(compressibility_law="linear", gas_compressibility_slope=-0.002e-5)
    assert updated(data, 1e5)["pipe_compressibility"].item() == pytest.approx(1 - 0.002 * 152 / 3)


def test_a_pipe_without_roughness_or_flow_keeps_its_friction():
    data = case(friction_law="colebrook").assign(pipe_friction=("pipe", [0.03]))
    assert updated(data, np.nan)["pipe_friction"].item() == 0.03
    assert updated(data.drop_vars("pipe_roughness"), 1e5)["pipe_friction"].item() == 0.03
