// The computer at the other end of the USB cable: standard input and output, and a script.
import fs from 'fs';
import { USBCDC } from 'rp2040js';
import { MS } from './units.js';

const SIE_STATUS = 0x50;
const SUSPENDED = 1 << 4;
const GIVE_UP_S = 5;

export class Host {
  unpluggedS = null;
  sentS = [];
  #toBoard = [];
  #fromBoard = Buffer.alloc(0);
  #awaited = false;

  // A request of the script, [seconds, line], waits for its time and for the reply before it.
  // The cable comes out in the first reply after `unplugS`.
  constructor(script, unplugS) {
    this.script = script;
    this.unplugS = unplugS ?? Infinity;
    process.stdin.on('data', (bytes) => this.#toBoard.push(...bytes)).on('error', () => {});
  }

  // Returns a function to call every few ms.
  plugInto(mcu, nowS) {
    const serial = new USBCDC(mcu.usbCtrl);
    let tail = '';
    serial.onSerialData = (bytes) => {
      this.#fromBoard = Buffer.concat([this.#fromBoard, bytes]);
      tail = (tail + Buffer.from(bytes).toString('latin1')).slice(-11);
      if (/\*[0-9a-f]{8}\r\n/.test(tail)) this.#awaited = false;
      if (bytes.length && this.unpluggedS === null && nowS() > this.unplugS) {
        this.unpluggedS = nowS();
        pullCable(mcu);
      }
    };
    return () => {
      this.#passOn();
      if (!serial.initialized || this.unpluggedS !== null) return;
      this.#followScript(nowS());
      while (this.#toBoard.length && !serial.txFIFO.full) serial.sendSerialByte(this.#toBoard.shift());
    };
  }

  #followScript(nowS) {
    const [dueS, line] = this.script[this.sentS.length] ?? [Infinity];
    if (nowS < dueS || (this.#awaited && nowS < this.sentS.at(-1) + GIVE_UP_S)) return;
    this.#toBoard.push(...Buffer.from(line));
    this.#awaited = true;
    this.sentS.push(nowS);
  }

  #passOn() {
    if (!this.#fromBoard.length) return;
    try {
      this.#fromBoard = this.#fromBoard.subarray(fs.writeSync(1, this.#fromBoard));
    } catch (error) {
      if (error.code !== 'EAGAIN') throw error;
    }
  }
}

// An RP2040 does not sense VBUS, so it takes a missing cable for a suspended bus.
function pullCable(mcu) {
  const usb = mcu.usbCtrl;
  const write = usb.writeUint32.bind(usb);
  usb.DPRAMUpdated = () => {};
  usb.writeUint32 = (offset, value) => {
    if (offset === SIE_STATUS) usb.sieStatus &= ~(usb.rawWriteValue & SUSPENDED);
    write(offset, value);
  };
  const suspend = () => {
    usb.sieStatus |= SUSPENDED;
    usb.sieStatusUpdated();
  };
  mcu.clock.createAlarm(suspend).schedule(3 * MS);
}
