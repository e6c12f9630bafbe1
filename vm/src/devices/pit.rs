//! The Intel 8254 programmable interval timer. A count is worked out from the time when it is read.

use super::Clock;

const CLOCK: Clock = Clock { hertz: 1_193_182 };

const LOW_BYTE: u8 = 0x10;
const HIGH_BYTE: u8 = 0x20;
const BOTH_BYTES: u8 = LOW_BYTE | HIGH_BYTE;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Progress {
    /// No count was written since the control word.
    #[default]
    Unloaded,
    AwaitingTrigger,
    Counting {
        since_tick: u64,
    },
    /// The gate is low.
    Paused {
        elapsed: u64,
    },
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Counter {
    /// Bits 0 to 5 of the control word: BCD, mode and access.
    control: u8,
    /// The count as written; 0 stands for the largest.
    initial: u16,
    progress: Progress,
    gate: bool,
    written_low: Option<u8>,
    read_high_next: bool,
    latched_count: Option<u16>,
    latched_status: Option<u8>,
}

impl Counter {
    fn mode(&self) -> u8 {
        let mode = self.control >> 1 & 7;
        if mode >= 6 { mode - 4 } else { mode }
    }

    fn is_bcd(&self) -> bool {
        self.control & 1 != 0
    }

    fn modulus(&self) -> u64 {
        if self.is_bcd() { 10_000 } else { 0x1_0000 }
    }

    fn period(&self) -> u64 {
        let initial = u64::from(self.initial);
        match initial {
            0 => self.modulus(),
            _ if self.is_bcd() => (0..4).map(|digit| (initial >> (4 * digit) & 15) * 10_u64.pow(digit)).sum(),
            _ => initial,
        }
    }

    fn elapsed(&self, tick: u64) -> Option<u64> {
        match self.progress {
            Progress::Counting { since_tick } => Some(tick.saturating_sub(since_tick)),
            Progress::Paused { elapsed } => Some(elapsed),
            Progress::Unloaded | Progress::AwaitingTrigger => None,
        }
    }

    fn count(&self, tick: u64) -> u16 {
        let (period, modulus, elapsed) = (self.period(), self.modulus(), self.elapsed(tick).unwrap_or(0));
        let count = match self.mode() {
            2 => period - elapsed % period,
            // A square wave counts down by two, once in each half.
            3 => (period & !1) - 2 * (elapsed % period % period.div_ceil(2)),
            _ => period + modulus - elapsed % modulus,
        } % modulus;
        if self.is_bcd() {
            (0..4).map(|digit| ((count / 10_u64.pow(digit) % 10) as u16) << (4 * digit)).sum()
        } else {
            count as u16
        }
    }

    fn output(&self, tick: u64) -> bool {
        let Some(elapsed) = self.elapsed(tick) else { return self.mode() != 0 };
        let period = self.period();
        match self.mode() {
            0 | 1 => elapsed >= period,
            2 => !self.gate || elapsed % period != period - 1,
            3 => !self.gate || elapsed % period < period.div_ceil(2),
            _ => elapsed != period,
        }
    }

    /// The first tick after this one at which the output rises.
    fn next_rise(&self, tick: u64) -> Option<u64> {
        let Progress::Counting { since_tick } = self.progress else { return None };
        let (period, elapsed) = (self.period(), self.elapsed(tick)?);
        let rise = match self.mode() {
            0 | 1 => period,
            2 | 3 => (elapsed / period + 1) * period,
            _ => period + 1,
        };
        (rise > elapsed).then_some(since_tick + rise)
    }

    fn set_gate(&mut self, gate: bool, tick: u64) {
        if std::mem::replace(&mut self.gate, gate) == gate {
            return;
        }
        self.progress = match (self.progress, self.mode(), gate) {
            (Progress::Unloaded, ..) | (_, 1 | 5, false) => self.progress,
            (Progress::Paused { elapsed }, 0 | 4, true) => Progress::Counting { since_tick: tick - elapsed },
            (.., true) => Progress::Counting { since_tick: tick },
            (.., false) => Progress::Paused { elapsed: self.elapsed(tick).unwrap_or(0) },
        };
    }

    fn latch_count(&mut self, tick: u64) {
        self.latched_count = self.latched_count.or(Some(self.count(tick)));
    }

    fn latch_status(&mut self, tick: u64) {
        let no_count = self.elapsed(tick).is_none();
        let status = u8::from(self.output(tick)) << 7 | u8::from(no_count) << 6 | self.control;
        self.latched_status.get_or_insert(status);
    }

    fn read(&mut self, tick: u64) -> u8 {
        if let Some(status) = self.latched_status.take() {
            return status;
        }
        let [low, high] = self.latched_count.unwrap_or_else(|| self.count(tick)).to_le_bytes();
        let access = self.control & BOTH_BYTES;
        let byte = if access == HIGH_BYTE || self.read_high_next { high } else { low };
        self.read_high_next = access == BOTH_BYTES && !self.read_high_next;
        if !self.read_high_next {
            self.latched_count = None;
        }
        byte
    }

    fn write(&mut self, value: u8, tick: u64) {
        self.initial = u16::from_le_bytes(match (self.control & BOTH_BYTES, self.written_low.take()) {
            (LOW_BYTE, _) => [value, 0],
            (HIGH_BYTE, _) => [0, value],
            (_, Some(low)) => [low, value],
            (_, None) => return self.written_low = Some(value),
        });
        self.progress = match self.mode() {
            1 | 5 => Progress::AwaitingTrigger,
            _ if self.gate => Progress::Counting { since_tick: tick },
            _ => Progress::Paused { elapsed: 0 },
        };
    }
}

/// Counter 0 drives IRQ 0. Port 0x61 holds counter 2's gate and shows its output.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Pit {
    counters: [Counter; 3],
    next_interrupt: Option<u64>,
}

impl Pit {
    /// As a BIOS leaves it: counter 0 makes a square wave of 18.2 Hz.
    pub fn new() -> Self {
        let counter = |gate| Counter { gate, control: BOTH_BYTES, ..Counter::default() };
        let mut pit = Self { counters: [true, true, false].map(counter), next_interrupt: None };
        for (offset, value) in [(3, 0x36), (0, 0), (0, 0)] {
            pit.write(offset, value, 0);
        }
        pit
    }

    pub fn next_event(&self) -> Option<u64> {
        self.next_interrupt
    }

    /// Returns whether counter 0's output has risen.
    pub fn advance(&mut self, now: u64) -> bool {
        let due = self.next_interrupt.is_some_and(|step| step <= now);
        if due {
            self.schedule(CLOCK.ticks_at(now));
        }
        due
    }

    pub fn read(&mut self, offset: u16, now: u64) -> u8 {
        self.counters.get_mut(usize::from(offset)).map_or(0xFF, |counter| counter.read(CLOCK.ticks_at(now)))
    }

    pub fn write(&mut self, offset: u16, value: u8, now: u64) {
        let tick = CLOCK.ticks_at(now);
        match self.counters.get_mut(usize::from(offset)) {
            Some(counter) => counter.write(value, tick),
            None => self.write_control(value, tick),
        }
        self.schedule(tick);
    }

    pub fn set_speaker_gate(&mut self, gate: bool, now: u64) {
        self.counters[2].set_gate(gate, CLOCK.ticks_at(now));
    }

    pub fn speaker_output(&self, now: u64) -> bool {
        self.counters[2].output(CLOCK.ticks_at(now))
    }

    /// Toggles with each memory refresh, every 15 microseconds. Delay loops count it.
    pub fn refresh_toggle(now: u64) -> bool {
        CLOCK.ticks_at(now) / 18 % 2 == 1
    }

    fn write_control(&mut self, value: u8, tick: u64) {
        match self.counters.get_mut(usize::from(value >> 6)) {
            Some(counter) if value & BOTH_BYTES == 0 => counter.latch_count(tick),
            Some(counter) => {
                *counter = Counter { control: value & 0x3F, gate: counter.gate, ..Counter::default() }
            }
            None => self.read_back(value, tick),
        }
    }

    fn read_back(&mut self, command: u8, tick: u64) {
        for (_, counter) in
            self.counters.iter_mut().enumerate().filter(|(index, _)| command & 2 << index != 0)
        {
            if command & 0x20 == 0 {
                counter.latch_count(tick);
            }
            if command & 0x10 == 0 {
                counter.latch_status(tick);
            }
        }
    }

    fn schedule(&mut self, tick: u64) {
        self.next_interrupt = self.counters[0].next_rise(tick).and_then(|rise| CLOCK.step_of(rise));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::devices::STEPS_PER_SECOND;

    fn programmed(control: u8, count: u16) -> Pit {
        let mut pit = Pit::new();
        pit.write(3, control, 0);
        count.to_le_bytes().into_iter().for_each(|byte| pit.write((control >> 6).into(), byte, 0));
        pit
    }

    fn interrupts_within(mut pit: Pit, seconds: u64) -> usize {
        let next = || pit.next_event().filter(|&step| pit.advance(step));
        std::iter::from_fn(next).take_while(|&step| step <= seconds * STEPS_PER_SECOND).count()
    }

    fn step(tick: u64) -> u64 {
        CLOCK.step_of(tick).unwrap()
    }

    #[test]
    fn rates_are_those_of_a_pc() {
        assert_eq!(interrupts_within(Pit::new(), 10), 182);
        assert_eq!(interrupts_within(programmed(0x34, 1193), 1), 1000);
        assert_eq!(interrupts_within(programmed(0x35, 0x1193), 1), 1000);
        assert_eq!(interrupts_within(programmed(0x30, 1193), 1), 1);
    }

    #[test]
    fn a_latched_count_holds_until_it_is_read() {
        let mut pit = programmed(0x34, 0x1234);
        pit.write(3, 0x00, step(0x34));
        assert_eq!([pit.read(0, step(0x100)), pit.read(0, step(0x900))], [0x00, 0x12]);
        pit.write(3, 0xC2, step(0x1000));
        assert_eq!([0; 3].map(|_| pit.read(0, step(0x1100))), [0xB4, 0x34, 0x02]);
    }

    #[test]
    fn counter_2_counts_only_while_its_gate_is_high() {
        let mut pit = programmed(0xB0, 100);
        pit.set_speaker_gate(true, step(1000));
        pit.set_speaker_gate(false, step(1060));
        pit.set_speaker_gate(true, step(2000));
        assert_eq!([2039, 2040].map(|tick| pit.speaker_output(step(tick))), [false, true]);
    }

    #[test]
    fn an_odd_square_wave_is_high_for_the_longer_half() {
        let mut pit = programmed(0xB6, 5);
        pit.set_speaker_gate(true, 0);
        assert_eq!(
            [0, 1, 2, 3, 4, 5].map(|tick| u8::from(pit.speaker_output(step(tick)))),
            [1, 1, 1, 0, 0, 1]
        );
    }
}
