//! Random single-bit flips at a steady rate: a Poisson process over the steps, uniform over the target's cells.
//!
//! The draws use ChaCha's raw words and exact arithmetic alone, so a seed means the same on every host.

use std::sync::Arc;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use syndrome_vm::{Machine, Program};

use super::space::{Aim, Space};
use crate::error::refuse;
use crate::{Fault, FaultError, Target};

/// One flip a step.
const HIGHEST_RATE: f64 = 1e6;

/// Random flips for an [`Injector`](super::Injector).
#[derive(Clone, Debug)]
pub struct Rain {
    random: ChaCha8Rng,
    mean_gap: f64,
    /// When the next flip is due, in steps and their fractions.
    time: f64,
    aim: Arc<Aim>,
    space: Arc<Space>,
    /// The step from which `space` is out of date.
    stale_at: u64,
}

impl Rain {
    /// `rate` flips for each million steps, on average, from the machine's present step on.
    pub fn new(
        rate: f64,
        targets: &[Target],
        seed: u64,
        program: &Program,
        machine: &Machine,
    ) -> Result<Self, FaultError> {
        if !(0.0..=HIGHEST_RATE).contains(&rate) {
            refuse!(
                "a rate of {rate} is out of range; give from 0 to {HIGHEST_RATE} flips per million steps"
            );
        }
        let mut aim = Aim::default();
        targets.iter().try_for_each(|target| aim.add(target, program, machine))?;
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        key[8..12].copy_from_slice(b"rain");
        let (random, time) = (ChaCha8Rng::from_seed(key), machine.steps() as f64);
        let mut rain = Self {
            random,
            mean_gap: 1e6 / rate.abs(),
            time,
            aim: aim.into(),
            space: Arc::default(),
            stale_at: 0,
        };
        rain.schedule();
        Ok(rain)
    }

    /// The step of the next flip.
    pub(super) fn due(&self) -> u64 {
        if self.time.is_finite() { self.time as u64 } else { u64::MAX }
    }

    /// The flip that is due, unless the targets hold nothing just now.
    pub(super) fn draw(&mut self, machine: &Machine) -> Option<Fault> {
        if machine.steps() >= self.stale_at {
            self.space = self.aim.space(machine).into();
            self.stale_at = machine.steps().saturating_add(self.aim.lifetime(&self.space));
        }
        let (where_in_space, which_cell) = (self.random.next_u64(), self.random.next_u64());
        self.schedule();
        self.space.fault(where_in_space, which_cell, machine)
    }

    fn schedule(&mut self) {
        self.time += self.mean_gap * self.exponential();
    }

    /// Von Neumann's method, which needs no logarithm: a falling run of uniform numbers that starts at x has
    /// odd length with probability e^-x.
    fn exponential(&mut self) -> f64 {
        let mut whole = 0.0;
        loop {
            let first = self.random.next_u64();
            let (mut lowest, mut is_odd) = (first, true);
            while let Some(next) = Some(self.random.next_u64()).filter(|&next| next < lowest) {
                (lowest, is_odd) = (next, !is_odd);
            }
            if is_odd {
                return whole + (first >> 11) as f64 / (1_u64 << 53) as f64;
            }
            whole += 1.0;
        }
    }
}
