"""Made-up files in other programs' formats."""

import json
import warnings

import coastpoint as cp

STOCK = """\
%YAML 1.2
---
schema: https://railtoolkit.org/schema/rolling-stock.json
schema_version: "2022.05"
trains:
  - name: Made-up Überland
    formation: [engine, coach, coach]
vehicles:
  - id: coach
    vehicle_type: passenger
    length: 25
    mass: 40
    load_limit: 5
    speed_limit: 140
    rotation_mass: 1.04
    base_resistance: 1.5
    rolling_resistance: 0.6
    air_resistance: 3
  - id: engine
    vehicle_type: traction unit
    length: 16
    mass: 70
    mass_traction: 50
    speed_limit: 120
    rotation_mass: 1.19
    base_resistance: 2
    rolling_resistance: 1
    air_resistance: 8
    tractive_effort:
      - [0, 1.6e5]
      - [40, 150000]
      - [120, 50000]
"""

PATH = """\
schema: https://railtoolkit.org/schema/running-path.json
paths:
  - name: Made-up branch
    characteristic_sections:
      - [500, 60, 0]
      - [1200, 100, 8.5]
      - [2500, 100, -12]
      - [4500, 30, 99]
"""

STOCK_2024 = """\
schema: https://railtoolkit.org/schema/rolling-stock.json
schema_version: "2024.07"
model_fidelity: detailed
trains:
  - id: shuttle
    description: Made up
    train_type: regional
    formation: [engine, coach, coach]
    loading_factor: [1, 0.5, 0.25]
vehicles:
  - id: engine
    vehicle_type: traction_unit
    power_type: electric
    length: 16
    mass: 70
    mass_traction: 70
    speed_limit: 120
    resistance:
      model_fidelity: calculated
      rotation_mass: 1.2
      base_resistance: 2
      rolling_resistance: 1
      air_resistance: 8
    traction: { model_fidelity: calculated, rated_power: 2000, initial_tractive_force: 160 }
    brakes:
      model_fidelity: force
      friction_brake: { model_fidelity: calculated, service_brake_effort: 50 }
      electrodynamic_brake:
        model_fidelity: calculated
        max_brake_force: 90
        speed_control_range: 10
        speed_power_limit: 50
        speed_field_weakening: 100
  - id: coach
    vehicle_type: passenger
    length: 25
    mass: 40
    load_limit: 8
    resistance:
      model_fidelity: table
      rotation_mass: 1.04
      resistance_effort:
        - { speed: 0, force: 0.6 }
        - { speed: 36, force: 0.8 }
        - { speed: 72, force: 1.2 }
        - { speed: 144, force: 2.6 }
    brakes:
      model_fidelity: force
      friction_brake:
        model_fidelity: table
        brake_effort: [{ speed: 0, force: 30 }, { speed: 120, force: 24 }]
"""

PATH_2024 = """\
schema: https://railtoolkit.org/schema/running-path.json
schema_version: "2024.07"
paths:
  - id: branch
    characteristic_sections:
      - { position: 0, speed: 40, resistance: 0 }
      - { position: 2000, speed: 80 }
      - { position: 3500, resistance: 10 }
      - { position: 6000, speed: 80 }
"""

OSRD = json.dumps(
    {
        "railjson_version": "3.3",
        "name": "Made-up unit",
        "mass": 120_000,
        "length": 60,
        "max_speed": 40,
        "inertia_coefficient": 1.06,
        "const_gamma": 0.6,
        "startup_time": 8,
        "rolling_resistance": {"type": "davis", "A": 1500, "B": 40, "C": 5},
        "effort_curves": {
            "default_mode": "25000V",
            "modes": {
                "1500V": {"default_curve": {"speeds": [0, 40], "max_efforts": [9e4, 2e4]}},
                "25000V": {
                    "curves": [],
                    "default_curve": {"speeds": [0, 15, 35], "max_efforts": [13e4, 12e4, 5e4]},
                },
            },
        },
    },
    indent=1,
)

SAMPLES = {
    "stock": (STOCK, cp.load_train),
    "path": (PATH, cp.load_line),
    "stock-2024": (STOCK_2024, cp.load_train),
    "path-2024": (PATH_2024, cp.load_line),
    "osrd": (OSRD, cp.load_train),
}


def saved(folder, text, name="file.txt"):
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def quietly(call, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=cp.InputWarning):
        return call(*arguments, **options)
