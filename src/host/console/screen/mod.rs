//! The guest's screen on the user's terminal: while it runs, at its end, or not at all.

pub mod backlog;
mod paint;
mod shrink;
mod view;

use std::io::{self, IsTerminal, Write};

use anyhow::{Context, Result};
use paint::Painter;
use syndrome_vm::devices::Direction;
use syndrome_vm::{Machine, ScreenOutput};
use view::View;

use crate::host::output::unless_closed;

/// The value of `--screen`.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub enum When {
    #[default]
    Auto,
    Live,
    End,
    Off,
}

/// Whether standard output is a terminal that can be drawn on.
pub fn can_draw() -> bool {
    let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
    io::stdout().is_terminal() && !is_dumb && !super::host::is_in_background()
}

/// Columns and rows.
type Size = (usize, usize);

fn terminal_size() -> Size {
    terminal_size::terminal_size_of(io::stdout())
        .map_or((80, 25), |(width, height)| (width.0.into(), height.0.into()))
}

/// Shows the screen, in place of the text that the machine would print of it. Dropping it restores the terminal.
pub struct Monitor {
    when: When,
    /// Whether the guest's output goes to standard output too.
    shares_output: bool,
    view: Option<View>,
}

impl Monitor {
    pub fn new(when: When, shares_output: bool, machine: &mut Machine) -> Self {
        if shares_output || when == When::Off {
            machine.set_screen_output(ScreenOutput::Printed);
        }
        Self { when, shares_output, view: None }
    }

    pub fn is_live(&self) -> bool {
        self.view.is_some()
    }

    /// Whether the screen has more to tell than the guest's output.
    fn is_of_use(&self, machine: &Machine) -> bool {
        let talks_on_serial = machine.has_serial_console() && machine.frames_sent(Direction::Tx) > 0;
        match self.when {
            When::Auto => !talks_on_serial && (self.is_live() || machine.has_drawn()),
            When::Live => true,
            When::End => machine.has_drawn(),
            When::Off => false,
        }
    }

    /// Brings the live screen up to date, if that is due or the guest is about to wait.
    pub fn refresh(&mut self, machine: &mut Machine, will_wait: bool) -> Result<()> {
        if matches!(self.when, When::End | When::Off) || machine.stop().is_some() {
            return Ok(());
        }
        if self.is_of_use(machine) != self.is_live() {
            self.view = if self.is_live() { None } else { Some(View::open()) };
            if self.shares_output {
                machine.set_screen_output(if self.is_live() {
                    ScreenOutput::Nothing
                } else {
                    ScreenOutput::Printed
                });
            }
        }
        let drawn = self.view.as_mut().map_or(Ok(()), |view| view.refresh(machine, will_wait));
        // A terminal that has hung up sends a signal, and the run must end in good order.
        if io::stdout().is_terminal() || super::host::caught_signal().is_some() {
            return Ok(());
        }
        unless_closed(drawn).context("cannot show the screen")
    }

    /// Leaves the last screen among the terminal's other lines. Returns whether there was one to show.
    pub fn finish(mut self, machine: &Machine, is_mid_line: bool) -> bool {
        let screen = machine.screen().filter(|_| self.is_of_use(machine));
        self.view = None;
        let Some(screen) = screen else { return false };
        let text = match can_draw() {
            true => Painter::new().still(&screen, terminal_size()),
            false => screen.text(),
        };
        let start = if is_mid_line && self.shares_output { "\n" } else { "" };
        _ = write!(io::stdout(), "{start}{text}").and_then(|()| io::stdout().flush());
        true
    }
}
