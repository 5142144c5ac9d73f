"""CO2 in the unit that the user chose."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from capnofw.state.device import Device


def unit_label(device: "Device") -> bytes:
    unit = device.settings.values["unit"]
    return b"mmHg" if unit == "mmHg" else b"kPa" if unit == "kPa" else b"%"


def in_tenths(device: "Device") -> bool:
    return bool(device.settings.values["unit"] != "mmHg")


def convert(device: "Device", mmhg_e2: "int | None") -> "int | None":
    """Round to whole mmHg, or to tenths of a kPa or of a percent of ambient pressure."""
    if mmhg_e2 is None:
        return None
    unit = device.settings.values["unit"]
    # The divisor is the last digit's worth in mmHg x 10**5. The dividend stays under 2**25.
    divisor = 100000 if unit == "mmHg" else 75006 if unit == "kPa" else 100 * device.pressure_mmhg
    return (1000 * mmhg_e2 + divisor // 2) // divisor


def slow(rate_e2: "int | None") -> bool:
    """A rate under 10 is shown in tenths, where half a breath is too much to round away."""
    return rate_e2 is not None and rate_e2 < 995


def rate_digits(rate_e2: "int | None") -> "int | None":
    return whole(10 * rate_e2 if rate_e2 and slow(rate_e2) else rate_e2)


def whole(value_e2: "int | None") -> "int | None":
    return None if value_e2 is None else (value_e2 + 50) // 100
