//! The options for the guest's input, output and screen.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use syndrome_vm::Kind;
use syndrome_vm::devices::Action;

use super::peer::Backend;
use super::recording::{self, Manner, Recording};
use super::screen::{self, When};
use super::{ScriptOptions, StdinOptions, screenshot};
use crate::host::typed;

/// The options that connect the guest to the outside.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Input and output")]
pub struct ConsoleOptions {
    /// COM1's other end: stdio, file:PATH, pty or tcp:HOST:PORT, which listens
    #[arg(long, value_name = "PEER", default_value = "stdio")]
    pub(super) serial: Backend,

    #[command(flatten)]
    pub(super) stdin: StdinOptions,

    #[command(flatten)]
    pub(super) script: ScriptOptions,

    /// Type the input on the PC keyboard, not on COM1
    #[arg(long)]
    pub(super) keyboard: bool,

    /// When the guest's screen is shown; on a terminal, auto is live for a guest that draws on it
    #[arg(long, value_name = "WHEN", default_value = "auto", value_parser = typed::variant::<When>())]
    screen: When,

    /// Write the screen at the end of the run to X.png or X.txt
    #[arg(long, value_name = "FILE", value_parser = screenshot::parse_path)]
    pub(super) screenshot: Option<PathBuf>,

    /// Write the input to FILE, with the step at which each byte came
    #[arg(long, value_name = "FILE")]
    pub(super) record_input: Option<PathBuf>,

    /// Take the input from such a FILE, to repeat that run exactly
    #[arg(long, value_name = "FILE", conflicts_with = "record_input")]
    replay_input: Option<PathBuf>,

    /// Report each byte written to this port as a POST code, such as 0x80
    #[arg(long, value_name = "PORT", value_parser = typed::port)]
    pub(super) post_port: Option<u16>,
}

impl ConsoleOptions {
    pub fn file_read(&self) -> Option<&PathBuf> {
        self.replay_input.as_ref()
    }

    pub fn files_written(&self) -> impl Iterator<Item = &PathBuf> {
        self.outputs().map(|(path, _)| path)
    }

    /// Each with the text that it always begins with, if there is one.
    pub fn outputs(&self) -> impl Iterator<Item = (&PathBuf, Option<&str>)> {
        let serial = if let Backend::File(path) = &self.serial { Some((path, None)) } else { None };
        let others = serial.into_iter().chain(self.screenshot.iter().map(|path| (path, None)));
        others.chain(self.record_input.iter().map(|path| (path, Some(recording::HEADER))))
    }

    /// Reads what must be known before the machine is built. `is_traced` tells of lines that would flood a screen.
    pub fn plan(&self, kind: Kind, is_traced: bool) -> Result<Plan> {
        let script = &self.script.0;
        let asks_for_screen = matches!(self.screen, When::Live | When::End) || self.screenshot.is_some();
        ensure!(
            kind != Kind::Linux || !asks_for_screen && !script.reads_screen(),
            "a Linux program has no screen; leave out --screen, --screenshot, --expect-screen and --stop-at-screen"
        );
        let is_stdio = self.serial == Backend::Stdio;
        let is_flooded = is_traced && io::stderr().is_terminal();
        let may_draw = kind != Kind::Linux && is_stdio && screen::can_draw() && !is_flooded;
        let screen = Some(self.screen).filter(|&when| when != When::Auto || may_draw);

        let reads_stdin = is_stdio || self.screen == When::Live && matches!(self.serial, Backend::File(_));
        let is_watched = io::stdout().is_terminal() || self.screen == When::Live;
        let is_by_hand = kind != Kind::Linux && reads_stdin && is_watched && io::stdin().is_terminal();
        // What a script sends must go the same way with a terminal as without.
        let sends = script.actions().iter().any(|action| matches!(action, Action::Send(_)));
        let is_typed = !is_stdio || io::stdin().is_terminal();
        let manner = Manner {
            is_first_pc: kind == Kind::Linux,
            is_by_lines: is_typed,
            is_by_hand,
            goes_where_guest_listens: screen == Some(When::Live)
                || screen == Some(When::Auto) && is_by_hand && !sends,
        };
        let recording = self.replay_input.as_deref().map(Recording::load).transpose()?;
        let manner = recording.as_ref().map_or(manner, |recording| recording.manner);
        Ok(Plan { screen, reads_stdin, manner, recording })
    }
}

/// What follows from the options and from where the standard streams lead.
pub struct Plan {
    /// `None` leaves the screen to the machine, which prints its text.
    pub(super) screen: Option<When>,
    pub(super) reads_stdin: bool,
    pub(super) manner: Manner,
    pub(super) recording: Option<Recording>,
}

impl Plan {
    /// A recording is replayed on the PC that it was made on.
    pub fn needs_first_pc(&self) -> bool {
        self.recording.is_some() && self.manner.is_first_pc
    }
}
