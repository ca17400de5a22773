"""The keys that turn wind and ice into loads on towers and wires."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from geogrid._util.schema import Model
from geogrid.gis.spec import MapSpec
from geogrid.hazard.spec import Name

EVERY_CASE = "*"


def _by_case(maps: Any) -> Any:
    """One map, or a map for each case, as a table of cases."""
    if isinstance(maps, dict) and not {"path", "column"} & set(maps):
        return {str(case): value for case, value in maps.items()}
    return {EVERY_CASE: maps}


CaseMaps = Annotated[dict[Name, MapSpec], BeforeValidator(_by_case)]


class Asce74Spec(Model):
    """How wind speeds become pressures on towers and wires, by ASCE 74 (2010)."""

    speed: CaseMaps | None = Field(
        None,
        description="In place of `demand`: a map of the 50-year wind speed, or a map of the speed "
        "for each case.",
    )
    speed_unit: str | None = Field(
        None, description="The unit of `speed`, and of the storms' and the climate's winds."
    )
    return_periods: tuple[float, ...] = Field(
        (50,), min_length=1, description="The cases to make from one 50-year map, in years."
    )
    speed_cov: MapSpec = Field(
        0.0, description="The coefficient of variation of `speed`, as a number or a map."
    )
    factor_cov: float = Field(
        0, ge=0, le=1, description="The coefficient of variation of all other factors together."
    )
    exposure: Literal["B", "C", "D"] = Field(
        "C",
        description="B wooded or suburban, C open, D coast. An `exposure` column takes precedence.",
    )
    tower_height_m: float = Field(
        30, gt=0, le=400, description="The towers' height, m. A `height_m` column takes precedence."
    )
    topography: MapSpec = Field(
        1.0,
        description="The factor Kzt, as a number or a map. Columns `kzt`, or `k1`, `k2` and `k3`, "
        "take precedence.",
    )


class IceZoneSpec(Model):
    """Ice by the Turkish zone rule: k sqrt(d) kg/m, at 600 kg/m3."""

    factor: MapSpec = Field(description="The zone factor k, as a number or a map.")
    diameter_mm: float = Field(ge=3, le=100, description="The bare conductor's diameter d, mm.")


class ConductorSpec(Model):
    """A conductor whose breaking fails the line. One span is checked for each tower."""

    diameter_mm: float = Field(ge=3, le=100, description="Its diameter, mm.")
    mass_kg_m: float = Field(gt=0, le=20, description="Its mass, kg/m.")
    area_mm2: float = Field(ge=5, description="Its cross-section, aluminium and steel, mm2.")
    strength_kn: float = Field(ge=1, le=3000, description="Its rated tensile strength, kN.")
    modulus_gpa: float = Field(70, ge=20, le=250, description="Its modulus of elasticity, GPa.")
    expansion_per_k: float = Field(19e-6, ge=0, le=1e-4, description="Thermal expansion, 1/K.")
    everyday_tension: float = Field(
        0.2, ge=0.02, le=0.6, description="Its tension when bare and still, over its strength."
    )
    cooling_k: float = Field(
        20, ge=-50, le=80, description="How much colder the storm is than that everyday state, K."
    )
    drag: float = Field(1.0, gt=0, le=3, description="Its force coefficient.")
    dispersion: float = Field(
        0.1, ge=0.04, le=1, description="The standard deviation of ln of the breaking pressure."
    )
    voltage: float | None = Field(None, description="Only on lines of this voltage, kV.")
    lines: tuple[str, ...] | None = Field(None, description="Only on the lines with these ids.")

    @model_validator(mode="after")
    def _is_a_wire(self) -> Self:
        filled = self.area_mm2 / (math.pi * self.diameter_mm**2 / 4)
        if not 0.3 <= filled <= 1.01:
            raise ValueError(
                f"an area of {self.area_mm2:g} mm2 does not suit a diameter of "
                f"{self.diameter_mm:g} mm. Give both for one wire of a bundle."
            )
        if not 1500 <= 1e6 * self.mass_kg_m / self.area_mm2 <= 10_000:
            raise ValueError(
                f"{self.mass_kg_m:g} kg/m does not suit a metal wire of {self.area_mm2:g} mm2. "
                "Give the mass of one wire in kg/m."
            )
        if not 100 <= 1000 * self.strength_kn / self.area_mm2 <= 2500:
            raise ValueError(
                f"{self.strength_kn:g} kN does not suit a metal wire of {self.area_mm2:g} mm2. "
                "Give the rated strength of one wire in kN."
            )
        return self
