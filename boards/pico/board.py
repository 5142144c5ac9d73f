"""Raspberry Pi Pico. The wiring and the parts list are in README.md, beside this file."""

from machine import ADC, I2C, PWM, UART, Pin, mem32
from rp2 import DMA

from capnofw.app.hardware import Board
from capnofw.drivers.dma_uart import DmaUart

PORT = "rp2"


def _key(gpio: int) -> Pin:
    return Pin(gpio, Pin.IN, Pin.PULL_UP)


def _open_uart(baud: int) -> DmaUart:
    uart = UART(0, baudrate=baud, tx=Pin(0), rx=Pin(1), rxbuf=32, txbuf=32)
    return DmaUart(uart, 0, DMA, mem32)


def create() -> Board:
    battery = ADC(Pin(26))
    return Board(
        name="pico",
        open_uart=_open_uart,
        i2c=I2C(0, sda=Pin(4), scl=Pin(5), freq=400_000),
        keys=(_key(10), _key(11), _key(12)),
        red=Pin(14, Pin.OUT, value=0),
        yellow=Pin(15, Pin.OUT, value=0),
        speaker=PWM(Pin(16), freq=440, duty_u16=0),
        # Full scale is 3.3 V, behind a divider that halves the cell's voltage.
        battery_mv=lambda: battery.read_u16() * 6600 >> 16,
    )
