//! The progress bar, from the golden run to the last experiment.

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressState, ProgressStyle};
use syndrome_faults::campaign::{Preparation, Work};

use super::table::grouped;

pub struct Progress {
    pub began: Instant,
    preparing: ProgressBar,
    /// Hidden until the experiments begin.
    making: ProgressBar,
}

impl Progress {
    pub fn new() -> Self {
        let preparing = ProgressBar::no_length().with_style(style("{wide_bar} {msg}"));
        Self {
            began: Instant::now(),
            preparing: preparing.with_finish(ProgressFinish::AndClear),
            making: ProgressBar::hidden(),
        }
    }

    /// Calls `prepare` with a preparation that shows how far it is, and then clears the line.
    pub fn prepare<T>(&self, jobs: Option<NonZeroUsize>, prepare: impl FnOnce(&Preparation) -> T) -> T {
        let (preparing, making) = (self.preparing.clone(), self.making.clone());
        let prepared =
            prepare(&Preparation::new(jobs.unwrap_or(Work::default().jobs), move |task, done, all| {
                let extent = match all {
                    Some(all) => format!("{}%", u128::from(done) * 100 / u128::from(all.max(1))),
                    None => format!("step {}", grouped(done)),
                };
                if preparing.is_finished() {
                    return making.set_message(format!(" ({task}: {extent})"));
                }
                preparing.update(|state| {
                    state.set_len(all.unwrap_or(u64::MAX));
                    state.set_pos(done);
                });
                preparing.set_message(format!("{task}: {extent}"));
            }));
        self.preparing.finish_and_clear();
        prepared
    }

    /// `may_end_sooner` is for a campaign with a margin.
    pub fn begin(&self, done: u64, planned: u64, may_end_sooner: bool) {
        let bound = if may_end_sooner { "at most " } else { "" };
        let template = format!(
            "{{wide_bar}} {{human_pos}} of {bound}{{human_len}}, {{rate}} a second, {bound}{{eta}} left{{msg}}"
        );
        self.making.set_style(style(&template));
        self.making.set_length(planned);
        self.making.set_position(done);
        self.making.reset_eta();
        self.making.set_draw_target(ProgressDrawTarget::stderr());
        if !self.making.is_hidden() {
            self.making.enable_steady_tick(Duration::from_millis(250));
        }
    }

    pub fn advance(&self, experiments: usize) {
        self.making.inc(experiments as u64);
        if !self.making.message().is_empty() {
            self.making.set_message("");
        }
    }

    pub fn done(&self) -> u64 {
        self.making.position()
    }

    pub fn end(&self) {
        self.making.finish_and_clear();
    }
}

fn style(template: &str) -> ProgressStyle {
    let rate = |state: &ProgressState, text: &mut dyn std::fmt::Write| {
        let _ = text.write_str(&grouped(state.per_sec().round() as u64));
    };
    ProgressStyle::with_template(template)
        .unwrap_or_else(|_| ProgressStyle::default_bar())
        .with_key("rate", rate)
}
