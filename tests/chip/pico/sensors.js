// The CO2 sensor on UART0. It outlives the processor's resets, and plays its wave over and over.
import { MS, S } from './units.js';

const TX_INTERRUPT = 1 << 5;

class Capnostat {
  baud = 19200;
  periodNs = 10 * MS;
  #settings = new Map([[1, [5, 120]], [7, [0]], [8, [0]], [9, [1]], [11, [16, 0, 0, 0]]]);
  #request = [];
  streaming = false;

  static frame(command, data) {
    const body = [command, data.length + 1, ...data];
    return [...body, -body.reduce((sum, byte) => sum + byte) & 127];
  }

  hear(byte) {
    const request = (this.#request = byte & 128 ? [byte] : [...this.#request, byte]);
    if (request.length < 3 || request.length !== request[1] + 2) return [];
    const [command, , setting, ...value] = request.slice(0, -1);
    if (command === 0x84) {
      if (!this.#settings.has(setting)) return Capnostat.frame(0x84, [0]);
      if (value.length) this.#settings.set(setting, value);
      return Capnostat.frame(0x84, [setting, ...this.#settings.get(setting)]);
    }
    if (command === 0x80 || command === 0xc9) this.streaming = command === 0x80;
    return command === 0x80 ? [] : request;
  }

  // Each second also brings the status, and the sensor's own three numbers.
  measure(index, mmhg) {
    const word = Math.max(0, Math.round(100 * mmhg) + 1000);
    const extra = { 20: [1, 0, 0, 0, 0, 0], 40: [2, 0, 0], 60: [3, 0, 0], 80: [4, 0, 0] };
    return Capnostat.frame(0x80, [index & 127, word >> 7, word & 127, ...(extra[index % 100] ?? [])]);
  }
}

class SprintIR {
  baud = 38400;
  periodNs = 20 * MS;
  #request = '';
  streaming = false;

  static line(letter, number) {
    return [...Buffer.from(` ${letter} ${String(number).padStart(5, '0')}\r\n`)];
  }

  hear(byte) {
    this.#request += String.fromCharCode(byte);
    if (byte !== 10) return [];
    const [letter, argument] = this.#request.trim().split(' ');
    this.#request = '';
    if (letter === 'K') this.streaming = argument === '1';
    const answer = argument ?? { '.': 10, s: 8192, '@': 0 }[letter];
    return answer === undefined ? [...Buffer.from(' ?\r\n')] : SprintIR.line(letter, answer);
  }

  measure(_, mmhg) {
    return SprintIR.line('z', Math.max(0, Math.round((1e5 * mmhg) / 760)));
  }
}

export class SensorCable {
  samples = 0;
  bytesLost = 0;

  constructor(kind, wave) {
    this.sensor = { capnostat: new Capnostat(), 'sprintir-r': new SprintIR() }[kind];
    this.wave = wave;
  }

  // A byte that meets a full FIFO counts as lost only while `isWanted()`.
  plugInto(mcu, isWanted) {
    const { sensor, wave } = this;
    const uart = mcu.uart[0];
    const queue = [];
    const inTune = () => Math.abs(uart.baudRate / sensor.baud - 1) < 0.03;
    // rp2040js raises "TX empty" again after each clear, which hangs machine.UART(), and it never
    // makes the receiver's DMA request.
    uart.checkInterrupts = () => {
      mcu.setInterrupt(uart.irq, Boolean(uart.interruptStatus & uart.interruptMask));
      if (uart.rxFIFO.empty) mcu.dma.clearDREQ(uart.dreq.rx);
      else mcu.dma.setDREQ(uart.dreq.rx);
    };
    uart.onByte = (byte) => {
      uart.interruptStatus |= TX_INTERRUPT;
      if (inTune()) queue.push(...sensor.hear(byte));
    };
    every(mcu.clock, (10 * S) / sensor.baud, () => {
      const byte = queue.shift();
      if (byte === undefined || !inTune()) return;
      if (uart.rxFIFO.full && isWanted()) this.bytesLost++;
      uart.feedByte(byte);
    });
    every(mcu.clock, sensor.periodNs, () => {
      if (sensor.streaming) queue.push(...sensor.measure(this.samples, wave[this.samples++ % wave.length]));
    });
    mcu.gpio[1].setInputValue(true); // an idle line
  }
}

function every(clock, periodNs, action) {
  const alarm = clock.createAlarm(() => {
    action();
    alarm.schedule(periodNs);
  });
  alarm.schedule(periodNs);
}
