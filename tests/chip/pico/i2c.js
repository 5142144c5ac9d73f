// The display, the barometer and the clock on I2C0, at 400 kHz.
import { S } from './units.js';

const BYTE_NS = (9 * S) / 400e3;

// Keeps the traffic, each transfer behind its length, for capnokit.emulator to decode.
export class Display {
  traffic = [];
  #head = 0;

  begin() {
    this.#head = this.traffic.push(0, 0);
  }

  write(byte) {
    const length = this.traffic.push(byte) - this.#head;
    this.traffic[this.#head - 2] = length >> 8;
    this.traffic[this.#head - 1] = length & 255;
  }

  read() {
    return 0;
  }
}

class Registers {
  #cells = Buffer.alloc(256);
  #at = 0;
  #addressed = false;

  constructor(contents) {
    for (const [at, hex] of contents) this.#cells.write(hex, at, 'hex');
  }

  begin() {
    this.#addressed = false;
  }

  write(byte) {
    if (this.#addressed) this.#cells[this.#at++ & 255] = byte;
    else this.#at = byte;
    this.#addressed = true;
  }

  read() {
    return this.#cells[this.#at++ & 255];
  }
}

// At 755 mmHg.
export const barometer = () =>
  new Registers([[0x88, '706b436718fc7d8e43d6d00b270b8c00f9ff8c3cf8c67017'], [0xd0, '58'], [0xf7, '655ac07eed00']]);

// Stands still, at 09:30 on 5 January 2026 unless it is set.
export const dateChip = () => new Registers([[0, '00300901050126']]);

export function connectBus(mcu, parts) {
  const bus = mcu.i2c[0];
  let part, pending;
  const alarm = mcu.clock.createAlarm(() => pending());
  const afterAByte = (action) => {
    pending = action;
    alarm.schedule(BYTE_NS);
  };
  bus.onConnect = (address) => {
    part = parts.get(address);
    part?.begin();
    afterAByte(() => bus.completeConnect(Boolean(part)));
  };
  bus.onReadByte = () => afterAByte(() => bus.completeRead(part?.read() ?? 255));
  bus.onWriteByte = (byte) => {
    part?.write(byte);
    afterAByte(() => bus.completeWrite(Boolean(part)));
  };
  scanByHand(mcu, parts);
}

// MicroPython scans by toggling the pins itself, so the parts must answer there too.
function scanByHand(mcu, parts) {
  const [sda, scl] = [mcu.gpio[4], mcu.gpio[5]];
  let data = true, clock = true, bits = [], acknowledging = false;
  const follow = () => {
    const [nowData, nowClock] = [sda, scl].map((pin) => !pin.outputEnable || pin.outputValue);
    if (clock && nowClock && data && !nowData) bits = [];
    else if (!clock && nowClock) bits.push(Number(nowData));
    else if (clock && !nowClock) acknowledging = bits.length === 8 && parts.has(parseInt(bits.slice(0, 7).join(''), 2));
    [data, clock] = [nowData, nowClock];
    sda.setInputValue(data && !acknowledging);
    scl.setInputValue(clock);
  };
  for (const pin of [sda, scl]) {
    pin.setInputValue(true);
    pin.addListener(follow);
  }
}
