//! The MC146818 real-time clock and its CMOS memory. The clock starts at 2000-01-01 00:00:00 on every run.

use super::{Clock, STEPS_PER_SECOND, earliest};

const CRYSTAL: Clock = Clock { hertz: 32_768 };
/// The update-in-progress bit warns 244 microseconds before the time changes.
const UPDATE_WARNING_STEPS: u64 = 24_400;

const SECOND: usize = 0;
const MINUTE: usize = 2;
const HOUR: usize = 4;
const HOUR_ALARM: usize = 5;
const WEEKDAY: usize = 6;
const DAY: usize = 7;
const MONTH: usize = 8;
const YEAR: usize = 9;
const RATE: usize = 0x0A;
const CONTROL: usize = 0x0B;
const FLAGS: usize = 0x0C;
const BATTERY: usize = 0x0D;
const CENTURY: usize = 0x32;

const HOURS_24: u8 = 0x02;
const BINARY: u8 = 0x04;
const UPDATED: u8 = 0x10;
const ALARM: u8 = 0x20;
const PERIODIC: u8 = 0x40;
const STOPPED: u8 = 0x80;
const PM: u8 = 0x80;
/// An alarm register from here up matches any time.
const ANY: u8 = 0xC0;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Cmos {
    index: u8,
    /// The time and alarm registers are kept in binary, with 24 hours.
    bytes: [u8; 128],
    /// The step to which the time and the flags have been brought.
    updated_at: u64,
}

impl Cmos {
    pub fn new(ram_bytes: u64) -> Self {
        let mut bytes = [0; 128];
        bytes[WEEKDAY..=BATTERY].copy_from_slice(&[7, 1, 1, 0, 0x26, HOURS_24, 0, 0x80]);
        bytes[CENTURY] = 0x20;
        let kib = ram_bytes / 1024;
        let (above_1m, above_16m) = (kib.saturating_sub(1024), kib.saturating_sub(16 * 1024));
        for (index, size) in
            [(0x15, kib.min(640)), (0x17, above_1m), (0x30, above_1m), (0x34, above_16m / 64)]
        {
            bytes[index..index + 2].copy_from_slice(&(size.min(0xFFFF) as u16).to_le_bytes());
        }
        Self { index: 0, bytes, updated_at: 0 }
    }

    pub fn select(&mut self, index: u8) {
        self.index = index & 0x7F;
    }

    pub fn selected(&self) -> u8 {
        self.index
    }

    pub fn interrupt(&self) -> bool {
        self.bytes[FLAGS] & self.bytes[CONTROL] != 0
    }

    pub fn next_event(&self) -> Option<u64> {
        let control = self.bytes[CONTROL];
        if control & (PERIODIC | ALARM | UPDATED) == 0 || self.interrupt() {
            return None;
        }
        let after = |period: u64| CRYSTAL.step_of((CRYSTAL.ticks_at(self.updated_at) / period + 1) * period);
        let periodic = self.period().filter(|_| control & PERIODIC != 0).and_then(after);
        let update =
            after(CRYSTAL.hertz).filter(|_| control & (ALARM | UPDATED) != 0 && control & STOPPED == 0);
        earliest([periodic, update])
    }

    pub fn advance(&mut self, now: u64) {
        let (before, after) = (CRYSTAL.ticks_at(self.updated_at), CRYSTAL.ticks_at(now));
        let passed = |period: u64| (after / period).saturating_sub(before / period);
        self.updated_at = now;
        if self.period().is_some_and(|period| passed(period) > 0) {
            self.bytes[FLAGS] |= PERIODIC;
        }
        let seconds = passed(CRYSTAL.hertz);
        if seconds > 0 && self.bytes[CONTROL] & STOPPED == 0 {
            self.add_seconds(seconds);
            let matches =
                |field: usize| self.bytes[field + 1] >= ANY || self.bytes[field + 1] == self.bytes[field];
            self.bytes[FLAGS] |=
                if [SECOND, MINUTE, HOUR].into_iter().all(matches) { UPDATED | ALARM } else { UPDATED };
        }
    }

    pub fn read(&mut self, now: u64) -> u8 {
        self.advance(now);
        let index = usize::from(self.index);
        let value = self.bytes[index];
        match index {
            SECOND..=YEAR if value >= ANY => value,
            HOUR | HOUR_ALARM if self.bytes[CONTROL] & HOURS_24 == 0 => {
                self.encode((value + 11) % 12 + 1) | if value >= 12 { PM } else { 0 }
            }
            SECOND..=YEAR => self.encode(value),
            RATE => value | u8::from(now % STEPS_PER_SECOND >= STEPS_PER_SECOND - UPDATE_WARNING_STEPS) << 7,
            FLAGS => u8::from(self.interrupt()) << 7 | std::mem::take(&mut self.bytes[FLAGS]),
            _ => value,
        }
    }

    pub fn write(&mut self, value: u8, now: u64) {
        self.advance(now);
        let index = usize::from(self.index);
        self.bytes[index] = match index {
            SECOND..=YEAR if value >= ANY => value,
            HOUR | HOUR_ALARM if self.bytes[CONTROL] & HOURS_24 == 0 => {
                self.decode(value & !PM) % 12 + if value & PM != 0 { 12 } else { 0 }
            }
            SECOND..=YEAR => self.decode(value),
            RATE => value & 0x7F,
            FLAGS | BATTERY => return,
            _ => value,
        };
    }

    /// The periodic interrupt's period, in ticks of the crystal.
    fn period(&self) -> Option<u64> {
        match self.bytes[RATE] & 0x0F {
            0 => None,
            rate @ (1 | 2) => Some(64 << rate),
            rate => Some(1 << (rate - 1)),
        }
    }

    fn encode(&self, value: u8) -> u8 {
        if self.bytes[CONTROL] & BINARY != 0 { value } else { value / 10 % 10 * 16 + value % 10 }
    }

    fn decode(&self, value: u8) -> u8 {
        if self.bytes[CONTROL] & BINARY != 0 { value } else { value / 16 * 10 + value % 16 }
    }

    fn add_seconds(&mut self, seconds: u64) {
        let mut carry = seconds;
        for (field, limit) in [(SECOND, 60), (MINUTE, 60), (HOUR, 24)] {
            let sum = u64::from(self.bytes[field]) + carry;
            (self.bytes[field], carry) = ((sum % limit) as u8, sum / limit);
        }
        (0..carry).for_each(|_| self.add_day());
    }

    fn add_day(&mut self) {
        let days = match self.bytes[MONTH] {
            2 => 28 + u8::from(self.bytes[YEAR].is_multiple_of(4)),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        };
        self.bytes[WEEKDAY] = self.bytes[WEEKDAY] % 7 + 1;
        for (field, first, last) in [(DAY, 1, days), (MONTH, 1, 12), (YEAR, 0, 99)] {
            if self.bytes[field] < last {
                self.bytes[field] += 1;
                return;
            }
            self.bytes[field] = first;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(cmos: &mut Cmos, index: usize, now: u64) -> u8 {
        cmos.select(index as u8);
        cmos.read(now)
    }

    fn write(cmos: &mut Cmos, index: usize, value: u8) {
        cmos.select(index as u8);
        cmos.write(value, 0);
    }

    #[test]
    fn the_calendar_agrees_with_unix_time() {
        // Unix time 1,234,567,890 was Friday 2009-02-13 23:31:30.
        let now = (1_234_567_890 - 946_684_800) * STEPS_PER_SECOND;
        let mut cmos = Cmos::new(0);
        let time = [YEAR, MONTH, DAY, HOUR, MINUTE, SECOND, WEEKDAY].map(|field| read(&mut cmos, field, now));
        assert_eq!(time, [0x09, 0x02, 0x13, 0x23, 0x31, 0x30, 6]);
    }

    #[test]
    fn hours_follow_the_chosen_format() {
        let mut cmos = Cmos::new(0);
        write(&mut cmos, HOUR, 0x23);
        write(&mut cmos, CONTROL, BINARY);
        assert_eq!(read(&mut cmos, HOUR, 0), PM | 11);
        assert_eq!(read(&mut cmos, HOUR, 3600 * STEPS_PER_SECOND), 12);
    }

    #[test]
    fn the_periodic_interrupt_comes_at_1024_hz_once_its_flag_is_read() {
        let mut cmos = Cmos::new(0);
        write(&mut cmos, CONTROL, PERIODIC);
        assert_eq!(cmos.next_event(), Some(97_657));
        cmos.advance(97_657);
        assert_eq!((cmos.interrupt(), cmos.next_event()), (true, None));
        assert_eq!(read(&mut cmos, FLAGS, 97_700), 0xC0);
        assert_eq!(cmos.next_event(), Some(195_313));
    }

    #[test]
    fn memory_sizes_are_where_a_bios_puts_them() {
        let mut cmos = Cmos::new(32 << 20);
        let sizes =
            [0x15, 0x30, 0x34].map(|at| u16::from_le_bytes([at, at + 1].map(|at| read(&mut cmos, at, 0))));
        assert_eq!(sizes, [640, 31 * 1024, 256]);
    }
}
