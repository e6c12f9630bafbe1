//! The CPU's local APIC and its timer (Intel SDM volume 3, "Advanced Programmable Interrupt Controller").

pub(super) const VERSION: u8 = 0x14;
pub(super) const MASKED: u32 = 1 << 16;

/// The timer's clock is 1 GHz, which kernels that do not calibrate it (xv6) assume.
const TICKS_PER_STEP: u64 = 10;

const ID: u32 = 0x20;
const VERSION_REGISTER: u32 = 0x30;
const TASK_PRIORITY: u32 = 0x80;
const PROCESSOR_PRIORITY: u32 = 0xA0;
const EOI: u32 = 0xB0;
const LOGICAL_ID: u32 = 0xD0;
const DESTINATION_FORMAT: u32 = 0xE0;
const SPURIOUS: u32 = 0xF0;
const COMMAND_LOW: u32 = 0x300;
const COMMAND_HIGH: u32 = 0x310;
const FIRST_LVT: u32 = 0x320;
const LAST_LVT: u32 = 0x370;
const INITIAL_COUNT: u32 = 0x380;
const CURRENT_COUNT: u32 = 0x390;
const DIVIDE: u32 = 0x3E0;

const LVT_TIMER: usize = 0;
const LVT_LINT0: usize = 3;
const ENABLED: u32 = 1 << 8;
const DELIVERY_MODE: u32 = 0x700;
const LOWEST_PRIORITY: u32 = 0x100;
const NMI: u32 = 0x400;
const EXTERNAL: u32 = 0x700;
const LOGICAL: u32 = 1 << 11;
const DELIVERY_PENDING: u32 = 1 << 12;
const PERIODIC: u32 = 1 << 17;

/// One bit for each vector.
#[derive(Clone, Debug, Default, PartialEq)]
struct Vectors([u128; 2]);

impl Vectors {
    fn set(&mut self, vector: u8, value: bool) {
        let half = &mut self.0[usize::from(vector / 128)];
        *half = *half & !(1 << (vector % 128)) | u128::from(value) << (vector % 128);
    }

    fn contains(&self, vector: u8) -> bool {
        self.0[usize::from(vector / 128)] >> (vector % 128) & 1 == 1
    }

    fn highest(&self) -> Option<u8> {
        self.0[1].checked_ilog2().map(|bit| bit + 128).or(self.0[0].checked_ilog2()).map(|bit| bit as u8)
    }

    /// The one of eight registers, 16 bytes apart, at this offset.
    fn register(&self, offset: u32) -> u32 {
        let index = offset / 16 % 8;
        (self.0[index as usize / 4] >> (index % 4 * 32)) as u32
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::devices) struct LocalApic {
    id: u8,
    logical_id: u8,
    cluster_model: bool,
    task_priority: u8,
    spurious: u32,
    requested: Vectors,
    in_service: Vectors,
    level_triggered: Vectors,
    command: [u32; 2],
    /// Timer, thermal, performance, LINT0, LINT1, error.
    lvt: [u32; 6],
    divide: u32,
    initial_count: u32,
    /// The step at which the running timer reaches 0.
    expiry: Option<u64>,
}

impl LocalApic {
    /// Virtual-wire mode, as a BIOS leaves it: the 8259s reach the CPU through LINT0.
    pub fn new() -> Self {
        Self {
            spurious: ENABLED | 0xFF,
            lvt: [MASKED, MASKED, MASKED, EXTERNAL, NMI, MASKED],
            ..Self::default()
        }
    }

    pub fn passes_pic(&self) -> bool {
        self.lvt[LVT_LINT0] & (MASKED | DELIVERY_MODE) == EXTERNAL
    }

    pub fn is_addressed(&self, message: u32, destination: u8) -> bool {
        let shared = destination & self.logical_id;
        destination == 0xFF
            || match (message & LOGICAL != 0, self.cluster_model) {
                (false, _) => destination == self.id,
                (true, false) => shared != 0,
                (true, true) => destination >> 4 == self.logical_id >> 4 && shared & 0x0F != 0,
            }
    }

    /// Takes a fixed or lowest-priority message. The other modes serve further CPUs, and are dropped.
    pub fn receive(&mut self, message: u32, level_triggered: bool) {
        let vector = message as u8;
        if message & DELIVERY_MODE <= LOWEST_PRIORITY && vector >= 16 && self.spurious & ENABLED != 0 {
            self.requested.set(vector, true);
            self.level_triggered.set(vector, level_triggered);
        }
    }

    pub fn pending(&self) -> Option<u8> {
        self.requested.highest().filter(|&vector| self.outranks_cpu(vector))
    }

    pub fn acknowledge(&mut self) -> u8 {
        let Some(vector) = self.pending() else { return self.spurious as u8 };
        self.requested.set(vector, false);
        self.in_service.set(vector, true);
        vector
    }

    pub fn next_event(&self) -> Option<u64> {
        self.expiry
    }

    pub fn timer_can_interrupt(&self) -> bool {
        let entry = self.lvt[LVT_TIMER];
        self.expiry.is_some() && entry & MASKED == 0 && self.outranks_cpu(entry as u8)
    }

    pub fn advance(&mut self, now: u64) {
        if self.expiry.is_some_and(|expiry| expiry <= now) {
            let entry = self.lvt[LVT_TIMER];
            if entry & MASKED == 0 {
                self.receive(entry & 0xFF, false);
            }
            self.count_from(if entry & PERIODIC != 0 { self.initial_count } else { 0 }, now);
        }
    }

    pub fn read(&self, offset: u32, now: u64) -> u32 {
        match offset {
            ID => u32::from(self.id) << 24,
            VERSION_REGISTER => (self.lvt.len() as u32 - 1) << 16 | u32::from(VERSION),
            TASK_PRIORITY => self.task_priority.into(),
            PROCESSOR_PRIORITY => self.processor_priority().into(),
            LOGICAL_ID => u32::from(self.logical_id) << 24,
            DESTINATION_FORMAT => u32::MAX >> if self.cluster_model { 4 } else { 0 },
            SPURIOUS => self.spurious,
            0x100..0x180 => self.in_service.register(offset),
            0x180..0x200 => self.level_triggered.register(offset),
            0x200..0x280 => self.requested.register(offset),
            COMMAND_LOW => self.command[0],
            COMMAND_HIGH => self.command[1],
            FIRST_LVT..=LAST_LVT => self.lvt[(offset - FIRST_LVT) as usize / 16],
            INITIAL_COUNT => self.initial_count,
            CURRENT_COUNT => self.current_count(now),
            DIVIDE => self.divide,
            _ => 0,
        }
    }

    /// Returns the vector of a level-triggered interrupt that this write ended, for the I/O APIC.
    pub fn write(&mut self, offset: u32, value: u32, now: u64) -> Option<u8> {
        match offset {
            ID => self.id = (value >> 24) as u8,
            TASK_PRIORITY => self.task_priority = value as u8,
            EOI => return self.end_interrupt(),
            LOGICAL_ID => self.logical_id = (value >> 24) as u8,
            DESTINATION_FORMAT => self.cluster_model = value >> 28 == 0,
            SPURIOUS => self.spurious = value & 0x3FF,
            COMMAND_LOW => self.send_command(value),
            COMMAND_HIGH => self.command[1] = value & 0xFF00_0000,
            FIRST_LVT..=LAST_LVT => self.lvt[(offset - FIRST_LVT) as usize / 16] = value & 0x3_A7FF,
            INITIAL_COUNT => {
                self.initial_count = value;
                self.count_from(value, now);
            }
            DIVIDE => {
                let count = self.current_count(now);
                self.divide = value & 0b1011;
                self.count_from(count, now);
            }
            _ => {}
        }
        if self.spurious & ENABLED == 0 {
            self.lvt.iter_mut().for_each(|entry| *entry |= MASKED);
        }
        None
    }

    fn processor_priority(&self) -> u8 {
        self.task_priority.max(self.in_service.highest().unwrap_or(0) & 0xF0)
    }

    fn outranks_cpu(&self, vector: u8) -> bool {
        vector >> 4 > self.processor_priority() >> 4
    }

    fn end_interrupt(&mut self) -> Option<u8> {
        let vector = self.in_service.highest()?;
        self.in_service.set(vector, false);
        self.level_triggered.contains(vector).then_some(vector)
    }

    fn send_command(&mut self, command: u32) {
        self.command[0] = command & !DELIVERY_PENDING;
        let includes_self = match command >> 18 & 3 {
            0 => self.is_addressed(command, (self.command[1] >> 24) as u8),
            shorthand => shorthand != 3,
        };
        if includes_self {
            self.receive(command, false);
        }
    }

    /// Bits 3, 1 and 0 of the register select 2, 4, ... 128, then 1.
    fn divisor(&self) -> u64 {
        1 << (((self.divide >> 1 & 4 | self.divide & 3) + 1) % 8)
    }

    fn count_from(&mut self, count: u32, now: u64) {
        let steps = (u64::from(count) * self.divisor()).div_ceil(TICKS_PER_STEP);
        self.expiry = now.checked_add(steps).filter(|_| count != 0);
    }

    fn current_count(&self, now: u64) -> u32 {
        let steps = self.expiry.map_or(0, |expiry| expiry.saturating_sub(now));
        (steps * TICKS_PER_STEP / self.divisor()).min(self.initial_count.into()) as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TO_SELF: u32 = 1 << 18;

    #[test]
    fn xv6s_timer_ticks_100_times_a_second() {
        let mut apic = LocalApic::new();
        apic.write(DIVIDE, 0xB, 0);
        apic.write(FIRST_LVT, PERIODIC | 32, 0);
        apic.write(INITIAL_COUNT, 10_000_000, 0);
        assert_eq!((apic.next_event(), apic.read(CURRENT_COUNT, 250_000)), (Some(1_000_000), 7_500_000));
        apic.advance(1_000_000);
        assert_eq!((apic.acknowledge(), apic.next_event()), (32, Some(2_000_000)));
        assert!(!apic.timer_can_interrupt());
    }

    #[test]
    fn a_one_shot_timer_divides_its_clock_and_stops() {
        let mut apic = LocalApic::new();
        apic.write(DIVIDE, 0b0011, 0);
        apic.write(INITIAL_COUNT, 1000, 0);
        assert_eq!(apic.next_event(), Some(1600));
        apic.advance(1600);
        assert_eq!((apic.next_event(), apic.pending(), apic.read(CURRENT_COUNT, 1700)), (None, None, 0));
    }

    #[test]
    fn priority_goes_by_groups_of_sixteen_vectors() {
        let mut apic = LocalApic::new();
        apic.write(COMMAND_LOW, TO_SELF | 0x91, 0);
        assert_eq!((apic.acknowledge(), apic.read(0x140, 0)), (0x91, 1 << 17));
        apic.write(COMMAND_LOW, TO_SELF | 0x9F, 0);
        assert_eq!(apic.pending(), None);
        apic.write(EOI, 0, 0);
        assert_eq!(apic.pending(), Some(0x9F));
        apic.write(TASK_PRIORITY, 0x90, 0);
        assert_eq!(apic.pending(), None);
    }
}
