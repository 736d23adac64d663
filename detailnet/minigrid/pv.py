"""PV output in local time, from a file's own output or from irradiance."""

import math

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.core.weather import Weather, hours_apart
from detailnet.errors import InputError, warn_data
from detailnet.scenario.solar import SolarSettings

POSSIBLE_KWH_PER_KWP = (400, 3000)
DEFAULT_AIR_C = 25.0
DEFAULT_WIND_M_S = 2.0
# Where only the total on the array's plane is known, the angle of incidence is not.
REFLECTED_SHARE = 0.03
# The share of diffuse light that glass lets through, relative to light that falls straight.
DIFFUSE_PASSING = 0.95
# Most clocks run somewhat ahead of the sun.
USUAL_NOON_H = 12.4


def pv_output(
    weather: Weather, lon: float | None, lat: float | None, settings: SolarSettings
) -> Floats:
    """Work out PV output in each weather year and local hour, shape (years, 8760). [kW/kWp]

    A file's own PV output is used as it is. Irradiance goes through pvlib's models: Erbs
    (beam and diffuse, if only GHI is given), Hay-Davies (tilt), Martin-Ruiz (reflection), Faiman
    (cell temperature) and PVWatts, ``G / 1000 * (1 - k * (T_cell - 25)) * (1 - losses)``.

    Parameters
    ----------
    weather
        From `detailnet.readers.read_weather`.
    lon, lat
        The place, or None. They apply only to weather without a location of its own. [degrees]
    settings
        The array's tilt and losses, and the local clock.

    Raises
    ------
    InputError
        For sun at night, or a yield that no array reaches.

    Examples
    --------
    >>> day = np.repeat([0, 0.6, 0], 8)
    >>> weather = Weather("logger", ("2024",), {"pv": np.tile(day, (1, 365))}, is_local=True)
    >>> round(float(pv_output(weather, None, None, SolarSettings()).sum()))
    1752
    """
    output, notes = pv_output_with_notes(weather, lon, lat, settings)
    for note in notes:
        warn_data(f"{weather.name}: {note}")
    return output


def pv_output_with_notes(
    weather: Weather, lon: float | None, lat: float | None, settings: SolarSettings
) -> tuple[Floats, list[str]]:
    """`pv_output` for a batch of work: returns what was assumed instead of warning of it."""
    if weather.lon is not None:
        lon, lat = weather.lon, weather.lat
    _check_nights(weather, lat)
    shift_h, notes = _hours_to_local_time(weather, lon, settings)
    if "pv" in weather.series:
        output = weather.series["pv"]
    else:
        output = _modelled_output(weather, lat, settings)
        notes += _model_assumptions(weather, lat)
    _check_yield(weather, output)
    if (dark := int((~output.reshape(-1, 24).any(axis=1)).sum())) > 1:
        notes.append(f"{dark:,} days have no sun at all; if they are gaps, leave their cells empty")
    return np.roll(output, math.ceil(shift_h - 0.5), axis=1), notes


def _check_nights(weather: Weather, lat: float | None) -> None:
    if lat is not None and abs(lat) > 60:  # the sun may truly shine at midnight
        return
    by_hour = weather.sunlight.reshape(-1, 24).sum(axis=0)
    share = by_hour[hours_apart(np.arange(24) + 0.5, weather.noon_h) > 10].sum() / by_hour.sum()
    if share > 0.005:
        raise InputError(
            f"{weather.name}: the sun shines at midnight, with {share:.0%} of the energy in the "
            "four darkest hours; the column is probably not sunlight, or the rows are out of "
            "order or on more than one clock"
        )


def _check_yield(weather: Weather, output: Floats) -> None:
    low, high = POSSIBLE_KWH_PER_KWP
    for label, kwh in zip(weather.labels, output.sum(axis=1), strict=True):
        if not low <= kwh <= high:
            causes = (
                "the unit, solar.rated_kwp, and for zeros that stand for gaps"
                if "pv" in weather.series
                else "the irradiance's unit, solar.loss, solar.tilt_deg and solar.azimuth_deg"
            )
            raise InputError(
                f"{weather.name}: a yield of {kwh:,.0f} kWh per kWp ({label}) is impossible, as "
                f"arrays give {low:,} to {high:,} in a year; check {causes}"
            )


def _hours_to_local_time(
    weather: Weather, lon: float | None, settings: SolarSettings
) -> tuple[float, list[str]]:
    """What to add to the file's clock, checked against where its daylight lies."""
    if weather.lon is None and weather.zone_offset_h is not None:
        lon = None  # a file with a zone of its own may come from anywhere
    stated_h = weather.zone_offset_h if settings.utc_offset_h is None else settings.utc_offset_h
    zone_h = round(lon / 15) if stated_h is None and lon is not None else stated_h
    due_h = USUAL_NOON_H if zone_h is None or lon is None else 12 + zone_h - lon / 15

    readings = _clock_readings(weather, zone_h)
    if readings:
        shift_h = min(readings, key=lambda h: float(hours_apart(weather.noon_h + h, due_h)))
        exact = weather.clock_offset_h is not None and lon is not None
        if hours_apart(weather.noon_h + shift_h, due_h) <= (1.5 if exact else 2):
            return shift_h, readings[shift_h]

    middle = f"daylight is centred on {_clock(weather.noon_h)} by the file's clock"
    at_midnight = hours_apart(weather.noon_h, 12) > 6
    if weather.lon is None and stated_h is None and not at_midnight:
        shift_h = round(12 - weather.noon_h)
        cause = (
            "its time zone is unknown" if lon is None else f"that does not fit longitude {lon:.1f}"
        )
        return shift_h, [
            f"{middle}, and {cause}; local time was inferred from solar noon as {shift_h:+d} h. "
            "Set solar.utc_offset_h if the clock there differs"
        ]
    if not readings:
        raise InputError(
            f"{weather.name}: the sun shines at midnight, as {middle}; if that clock is UTC, "
            "set solar.utc_offset_h"
        )
    raise InputError(
        f"{weather.name}: {'the sun shines at midnight: ' if at_midnight else ''}{middle}, "
        f"which would be {_clock(weather.noon_h + shift_h)} local time, but noon is due at about "
        f"{_clock(due_h)}; the times are probably not in the zone that they claim (UTC against "
        "local time), or the longitude or solar.utc_offset_h is wrong"
    )


def _clock_readings(weather: Weather, zone_h: float | None) -> dict[float, list[str]]:
    """The shifts to local time that the file allows, each with what it assumes."""
    if weather.clock_offset_h is not None:
        return {} if zone_h is None else {zone_h - weather.clock_offset_h: []}
    if weather.is_local:
        return {0: []}
    readings = {0.0: ["states no time zone; from its daylight, it was read as local time"]}
    if zone_h:
        readings[zone_h] = [
            f"states no time zone; from its daylight, it was read as UTC and moved {zone_h:+g} h"
        ]
    return readings


def _clock(hours: float) -> str:
    return "{:02d}:{:02d}".format(*divmod(round(hours * 6) * 10 % 1440, 60))


def _model_assumptions(weather: Weather, lat: float | None) -> list[str]:
    notes = []
    if lat is None and "poa" not in weather.series:
        notes.append("the latitude is unknown, so the array was taken to lie flat")
    if "air" not in weather.series:
        notes.append(f"holds no air temperature; {DEFAULT_AIR_C:g} C was assumed")
    return notes


def _modelled_output(weather: Weather, lat: float | None, settings: SolarSettings) -> Floats:
    from pvlib import pvsystem, temperature

    if "poa" in weather.series or lat is None:
        incident = weather.sunlight
        absorbed = incident * (1 - REFLECTED_SHARE)
    else:
        incident, absorbed = _on_tilted_array(weather, lat, settings)
    air_c = weather.series.get("air", DEFAULT_AIR_C)
    cell_c = temperature.faiman(incident, air_c, weather.series.get("wind", DEFAULT_WIND_M_S))
    output = pvsystem.pvwatts_dc(absorbed, cell_c, 1.0, -settings.temperature_loss_per_k)
    return np.asarray(output * (1 - settings.loss))


def _on_tilted_array(
    weather: Weather, lat: float, settings: SolarSettings
) -> tuple[Floats, Floats]:
    """Irradiance on the array before and after reflection from its glass. [W/m2]"""
    from pvlib import iam, irradiance

    # Placing the sun by the data's own noon needs no trust in what instant a stamp stands for.
    zenith, azimuth = sun_position(lat, weather.noon_h)
    day = np.arange(HOURS_PER_YEAR) // 24 + 1
    ghi = weather.series["ghi"]
    parts = weather.series
    if not {"dni", "dhi"} <= parts.keys():
        parts = irradiance.erbs(ghi, zenith, day)
    dni = np.where(zenith < 90, parts["dni"], 0)
    tilt, facing = settings.orientation_deg(lat)
    plane = irradiance.get_total_irradiance(
        tilt, facing, zenith, azimuth, dni, ghi, parts["dhi"],
        dni_extra=irradiance.get_extra_radiation(day), albedo=0.2, model="haydavies",
    )  # fmt: skip
    beam_passing = iam.martin_ruiz(irradiance.aoi(tilt, facing, zenith, azimuth))
    absorbed = plane["poa_direct"] * beam_passing + plane["poa_diffuse"] * DIFFUSE_PASSING
    return plane["poa_global"], absorbed


def sun_position(lat: float, noon_h: float) -> tuple[Floats, Floats]:
    """The sun's zenith and azimuth in the middle of each of 8,760 hours. [degrees]

    `noon_h` is the time of day at which the sun is highest, on average over the year.
    """
    from pvlib import solarposition

    day = np.arange(HOURS_PER_YEAR) // 24 + 1
    from_noon_h = np.arange(HOURS_PER_YEAR) + 0.5 - noon_h
    from_noon_h += solarposition.equation_of_time_spencer71(day) / 60
    hour_angle = np.radians(15 * ((from_noon_h + 12) % 24 - 12))
    declination, latitude = solarposition.declination_spencer71(day), np.radians(lat)
    zenith = solarposition.solar_zenith_analytical(latitude, hour_angle, declination)
    azimuth = solarposition.solar_azimuth_analytical(latitude, hour_angle, declination, zenith)
    return np.degrees(zenith), np.degrees(azimuth)
