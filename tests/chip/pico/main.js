// `node main.js PLAN.json` runs a Pico handheld instruction by instruction, until the plan's time
// is up or SIGTERM comes. ../rig.py writes the plan, and reads the report.
import fs from 'fs';
import { Simulator } from 'rp2040js';
import { addCache, FILES_AT, FLASH_BYTES, loadFlash, romRoutines } from './flash.js';
import { barometer, connectBus, dateChip, Display } from './i2c.js';
import { SensorCable } from './sensors.js';
import { MS, S } from './units.js';
import { Host } from './usb.js';

const CYCLE_NS = 8;
const WATCHDOG = 0x40058000;
const WATCHDOG_LOAD = 4;
const SOUNDER_COMPARE = 0x0c; // of PWM slice 0
const KEYS = { left: 10, ok: 11, right: 12 };

const plan = JSON.parse(fs.readFileSync(process.argv[2]));
const rom = new Uint32Array(new Uint8Array(fs.readFileSync(plan.rom)).buffer);
const flash = loadFlash(plan.image, plan.files);
const cable = new SensorCable(plan.sensor, plan.wave);
const host = new Host(plan.requests, plan.unplug_s);
const display = new Display();
const parts = new Map([[0x3c, display], [0x68, dateChip()], [0x76, barometer()]]);
const report = { resets: [], passes: [], tones: [] };
console.warn = () => {}; // A soft reset reads the second core's FIFO, which rp2040js lacks.
let beforeNs = 0;
let stopping = false;
process.on('SIGTERM', () => (stopping = true));

function onWrite(peripheral, register, action) {
  const write = peripheral.writeUint32.bind(peripheral);
  peripheral.writeUint32 = (offset, value) => {
    if (offset === register) action(value);
    write(offset, value);
  };
}

function connectKeys(mcu, nowS) {
  for (const gpio of Object.values(KEYS)) mcu.gpio[gpio].setInputValue(true);
  for (const [atS, key, heldS] of plan.presses) {
    for (const [dueS, level] of [[atS, false], [atS + heldS, true]]) {
      const move = () => mcu.gpio[KEYS[key]].setInputValue(level);
      if (dueS >= nowS()) mcu.clock.createAlarm(move).schedule((dueS - nowS()) * S);
    }
  }
}

// Returns what the watchdog's registers carry into the next run, or null if there is none.
async function powerOn(carried) {
  const { rp2040: mcu, clock } = new Simulator();
  const { core } = mcu;
  const nowS = () => (beforeNs + clock.nanos) / S;
  let began = null, busyNs = 0, flashNs = 0, reset = false;
  mcu.logger = { debug() {}, info() {}, warn() {}, error() {} };
  mcu.loadBootrom(rom);
  mcu.flash.set(flash);
  mcu.adc.channelValues[0] = 2400; // a cell at 3.9 V
  cable.plugInto(mcu, () => began !== null);
  connectBus(mcu, parts);
  connectKeys(mcu, nowS);
  const serveHost = host.plugInto(mcu, nowS);
  const routines = romRoutines(mcu, plan.erase_ms);
  const cache = addCache(mcu);
  const watchdog = mcu.findPeripheral(WATCHDOG);
  Object.assign(watchdog, carried, { onWatchdogTrigger: () => (reset = true) });
  // The main loop feeds it once a pass.
  onWrite(watchdog, WATCHDOG_LOAD, () => {
    if (began !== null) report.passes.push([began, busyNs / MS, flashNs / MS]);
    [began, busyNs, flashNs] = [nowS(), 0, 0];
  });
  onWrite(mcu.pwm, SOUNDER_COMPARE, (duty) => report.tones.push([nowS(), duty !== 0]));

  core.PC = 0x10000000;
  const startedMs = Date.now();
  while (!reset && !stopping && nowS() < (plan.seconds ?? Infinity)) {
    serveHost();
    for (const endNs = clock.nanos + MS; clock.nanos < endNs && !reset; ) {
      const routine = core.PC < 0x4000 && routines.get(core.PC);
      let tookNs;
      if (routine) {
        tookNs = routine();
        flashNs += tookNs;
        core.PC = core.LR & ~1;
      } else if (core.waiting) {
        tookNs = clock.nanosToNextAlarm;
      } else {
        tookNs = (core.executeInstruction() + cache.waitCycles) * CYCLE_NS;
        busyNs += tookNs;
        cache.waitCycles = 0;
      }
      clock.tick(tookNs);
    }
    // With no end set a real program is on the port, so time must not run ahead of its own.
    const aheadMs = plan.seconds ? 0 : clock.nanos / MS - (Date.now() - startedMs);
    await new Promise((resume) => (aheadMs > 2 ? setTimeout(resume, aheadMs) : setImmediate(resume)));
  }
  serveHost();
  flash.set(mcu.flash.subarray(0, FLASH_BYTES));
  beforeNs += clock.nanos;
  if (!reset) return null;
  report.resets.push([beforeNs / S, watchdog.reason === 1 ? 'watchdog' : 'asked']);
  return { reason: watchdog.reason, scratchData: watchdog.scratchData };
}

for (let carried = {}; carried; ) carried = await powerOn(carried);
fs.writeFileSync(plan.files, flash.subarray(FILES_AT));
Object.assign(report, {
  bytes_lost: cable.bytesLost,
  unplugged_s: host.unpluggedS,
  sent_s: host.sentS,
  display: Buffer.from(display.traffic).toString('base64'),
});
fs.writeFileSync(plan.report, JSON.stringify(report));
process.exit(0);
