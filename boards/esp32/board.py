"""ESP32 DevKitC. The wiring and the parts list are in README.md, beside this file."""

from machine import ADC, I2C, PWM, UART, Pin

from capnofw.app.hardware import Board

PORT = "esp32"


def _key(gpio: int) -> Pin:
    return Pin(gpio, Pin.IN, Pin.PULL_UP)


def create() -> Board:
    # No strapping pin is used, nor GPIO 16 and 17, which a module with PSRAM needs.
    battery = ADC(Pin(35), atten=ADC.ATTN_11DB)
    return Board(
        name="esp32",
        open_uart=lambda baud: UART(2, baudrate=baud, tx=Pin(19), rx=Pin(18), rxbuf=1024),
        i2c=I2C(0, sda=Pin(21), scl=Pin(22), freq=400_000),
        keys=(_key(32), _key(33), _key(25)),
        red=Pin(26, Pin.OUT, value=0),
        yellow=Pin(27, Pin.OUT, value=0),
        speaker=PWM(Pin(23), freq=440, duty_u16=0),
        # A divider halves the cell's voltage.
        battery_mv=lambda: battery.read_uv() // 500,
    )
