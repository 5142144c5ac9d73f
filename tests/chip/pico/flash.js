// What the flash chip costs in time: misses of the cache in front of it, erases and programming.
import fs from 'fs';
import { MS } from './units.js';

export const FILES_AT = 0xa0000;
export const FLASH_BYTES = 0x200000;

const PAGE_NS = 0.4 * MS; // typical of a W25Q16JV
const MISS_CYCLES = 56; // 28 quad-SPI clocks for a line of 8 bytes, at half the system clock
const SETS = 1024;

export function loadFlash(imagePath, filesPath) {
  const flash = new Uint8Array(FLASH_BYTES).fill(255);
  const image = fs.readFileSync(imagePath);
  for (let at = 0; at < image.length; at += 512) {
    const [address, size] = [image.readUInt32LE(at + 12), image.readUInt32LE(at + 16)];
    flash.set(image.subarray(at + 32, at + 32 + size), address - 0x10000000);
  }
  if (fs.existsSync(filesPath)) flash.set(fs.readFileSync(filesPath), FILES_AT);
  return flash;
}

// 16 kB in two ways. The caller takes `waitCycles` and clears it.
export function addCache(mcu) {
  const cache = { waitCycles: 0 };
  const newer = new Int32Array(SETS).fill(-1);
  const older = new Int32Array(SETS).fill(-1);
  for (const name of ['readUint32', 'readUint16', 'readUint8']) {
    const read = mcu[name].bind(mcu);
    mcu[name] = (address) => {
      const line = (address >> 3) & 0x1fffff;
      const set = line % SETS;
      if (address >>> 24 === 0x10 && newer[set] !== line) {
        if (older[set] !== line) cache.waitCycles += MISS_CYCLES;
        older[set] = newer[set];
        newer[set] = line;
      }
      return read(address);
    };
  }
  return cache;
}

// Stand-ins for the boot ROM's flash routines, by address. Each returns how long the chip is busy,
// during which the caller has interrupts off.
export function romRoutines(mcu, eraseMs) {
  const { registers } = mcu.core;
  const nothing = () => 0;
  const byCode = {
    IF: nothing,
    EX: nothing,
    FC: nothing,
    CX: nothing,
    RE() {
      const [at, size] = registers;
      mcu.flash.fill(255, at, at + size);
      return (eraseMs * MS * size) / 4096;
    },
    RP() {
      const [at, source, size] = registers;
      for (let i = 0; i < size; i++) mcu.flash[at + i] &= mcu.readUint8(source + i);
      return (PAGE_NS * size) / 256;
    },
  };
  const routines = new Map();
  for (let entry = mcu.readUint16(0x14); mcu.readUint16(entry); entry += 4) {
    const routine = byCode[String.fromCharCode(mcu.readUint8(entry), mcu.readUint8(entry + 1))];
    if (routine) routines.set(mcu.readUint16(entry + 2) & ~1, routine);
  }
  return routines;
}
