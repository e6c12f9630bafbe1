//! Stuck bits of the general registers, which are forced once after every step.

use super::Cpu;

/// It is no part of the machine's state: the caller names the bits for each run.
#[derive(Default)]
pub(crate) struct Held {
    /// The registers that have any, one a bit.
    pub registers: u8,
    /// For each register, the bits that are not stuck, and those that are stuck at 1.
    pub free: [u32; 8],
    pub ones: [u32; 8],
    pub forced_at: u64,
}

impl Held {
    pub fn new(stuck: [u32; 8], values: [u32; 8], now: u64) -> Self {
        Self {
            registers: (0..8).map(|register| u8::from(stuck[register] != 0) << register).sum(),
            free: stuck.map(|stuck| !stuck),
            ones: std::array::from_fn(|register| values[register] & stuck[register]),
            forced_at: now,
        }
    }

    fn forced(&self, cpu: &Cpu) -> [u32; 8] {
        std::array::from_fn(|register| cpu.registers[register] & self.free[register] | self.ones[register])
    }

    /// The way into a handler takes no step, so it can leave a stuck bit wrong until after the next instruction.
    pub fn is_in_force(&self, cpu: &Cpu) -> bool {
        self.registers == 0 || cpu.registers[..8] == self.forced(cpu)
    }

    #[inline]
    pub fn force(&mut self, cpu: &mut Cpu, now: u64) {
        if self.registers != 0 && std::mem::replace(&mut self.forced_at, now) != now {
            let forced = self.forced(cpu);
            cpu.registers[..8].copy_from_slice(&forced);
        }
    }
}
