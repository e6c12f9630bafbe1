//! What the golden run tells of a single fault before anything is run.

use syndrome_codes::Status;
use syndrome_vm::{Cells, Machine, Register};

use super::Timeline;
use super::classes::Next;
use super::usage::Stretch;
use crate::campaign::space::Shot;
use crate::campaign::stage::Stage;
use crate::campaign::{Outcome, Site};

pub(in crate::campaign) enum Forecast {
    Known(Outcome),
    /// Nothing uses the place before this equivalent fault, which is at a checkpoint and so stands for many.
    Later(Shot),
    Unknown,
}

impl Timeline {
    /// `machine` has the stage's scheme and scrubber.
    pub fn forecast(&self, stage: &Stage, machine: &Machine, shot: &Shot, next: Next) -> Forecast {
        if let Some(outcome) = outcome_of(stage, shot, next) {
            return Forecast::Known(outcome);
        }
        let forecast = match shot.site {
            _ if stage.plan.duration.is_some() => None,
            Site::Register(register) => self.forecast_register(stage, register, shot),
            Site::Sector { .. } => self.forecast_sector(stage, shot),
            _ => self.forecast_word(stage, machine, shot),
        };
        forecast.unwrap_or(Forecast::Unknown)
    }

    /// A stuck bit is forced at every step, and so cannot be put off.
    fn forecast_register(&self, stage: &Stage, register: Register, shot: &Shot) -> Option<Forecast> {
        let index = Register::GENERAL
            .iter()
            .position(|&general| general == register)
            .filter(|_| stage.plan.inverts())?;
        let (now, bits) = (
            self.checkpoints.stretch_at(shot.step),
            shot.cells.iter().fold(0, |bits, cell| bits | 1 << cell),
        );
        let stretches = &self.usage.stretches;
        let uses = |stretch: &Stretch| (stretch.read[index] | stretch.written[index]) & bits != 0;
        let Some(until) = stretches[now..].iter().position(uses).map(|later| now + later) else {
            return Some(Forecast::Known(Outcome::Masked));
        };
        let is_overwritten =
            stretches[until].read[index] & bits == 0 && bits & !stretches[until].written[index] == 0;
        (until > now).then(|| {
            if is_overwritten {
                Forecast::Known(Outcome::Masked)
            } else {
                self.put_off(shot, shot.site, until)
            }
        })
    }

    fn forecast_word(&self, stage: &Stage, machine: &Machine, shot: &Shot) -> Option<Forecast> {
        let now = self.checkpoints.stretch_at(shot.step);
        let word = match shot.site {
            Site::Physical(word) => word,
            Site::Memory(address) if !self.usage.stretches[now].remaps => {
                self.checkpoints[now].snapshot.translate_unpaged(address)?
            }
            _ => return None,
        };
        let word_bytes = stage.space.ecc.word_bytes();
        let scrubbed = self.next_scrub(stage.golden, machine, word, shot.step)?;
        let touch = self.usage.next_touch(word, word_bytes, now).filter(|touch| touch.stretch < scrubbed);
        let until = touch.map_or(scrubbed.min(self.usage.stretches[now].known_until), |touch| touch.stretch);
        let next = match touch {
            _ if until == self.checkpoints.len() => return Some(Forecast::Known(Outcome::Masked)),
            _ if until == now => return None,
            Some(touch) if touch.written == 0 || word_bytes == 1 && touch.read != 0 => Next::Read,
            Some(_) if word_bytes == 1 => Next::OVERWRITTEN,
            // A wider word may have been written whole, or in parts that each read it first.
            _ => Next::Unknown,
        };
        let later = || self.put_off(shot, Site::Physical(word), until);
        Some(outcome_of(stage, shot, next).map_or_else(later, Forecast::Known))
    }

    /// A device may act just before or just after a fault at its own step, or at the next.
    fn forecast_sector(&self, stage: &Stage, shot: &Shot) -> Option<Forecast> {
        let transfers = stage.golden.traffic.transfers(shot.site);
        match transfers.get(transfers.partition_point(|transfer| transfer.step + 1 < shot.step)) {
            None => Some(Forecast::Known(Outcome::Masked)),
            Some(transfer) if transfer.step <= shot.step => None,
            Some(transfer) if transfer.written && stage.plan.inverts() => {
                Some(Forecast::Known(Outcome::Masked))
            }
            Some(transfer) => {
                let until = self.checkpoints.stretch_at(transfer.step - 1);
                (until > self.checkpoints.stretch_at(shot.step)).then(|| self.put_off(shot, shot.site, until))
            }
        }
    }

    fn put_off(&self, shot: &Shot, site: Site, stretch: usize) -> Forecast {
        Forecast::Later(Shot { site, cells: shot.cells.clone(), step: self.checkpoints[stretch].step() })
    }
}

/// The outcome of inverted cells, if it follows from what next happens to them.
fn outcome_of(stage: &Stage, shot: &Shot, next: Next) -> Option<Outcome> {
    match next {
        _ if !stage.plan.inverts() => None,
        Next::OVERWRITTEN => Some(Outcome::Masked),
        Next::Written { bytes } => {
            shot.cells.iter().all(|cell| bytes >> (cell / 8) & 1 == 1).then_some(Outcome::Masked)
        }
        Next::Read if shot.site.is_memory() && !stage.golden.watches_controller => {
            // Every code here treats an error pattern alike whatever the data.
            let (ecc, error) = (stage.space.ecc, shot.cells.iter().copied().collect::<Cells>());
            let decoded = ecc.decode(ecc.encode(0) ^ error);
            (decoded.status == Status::Corrected && decoded.data == 0).then_some(Outcome::Corrected)
        }
        _ => None,
    }
}
