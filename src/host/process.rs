//! Running a command of the user's, so that it can be stopped and does not outlive Syndrome.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The processes that run, each with its temporary folder.
fn all() -> MutexGuard<'static, BTreeMap<u32, PathBuf>> {
    static ALL: Mutex<BTreeMap<u32, PathBuf>> = Mutex::new(BTreeMap::new());
    ALL.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Running(pub Child);

impl Running {
    /// If Syndrome is interrupted, it kills the process and removes `folder`.
    pub fn start(command: &mut Command, folder: &Path) -> io::Result<Self> {
        platform::watch_signals();
        let (mut all, child) = (all(), command.spawn()?);
        all.insert(child.id(), folder.into());
        Ok(Self(child))
    }

    /// With all that it has started.
    pub fn kill(mut self) -> io::Result<()> {
        platform::kill_group(self.0.id());
        self.0.kill().and_then(|()| self.0.wait()).map(drop)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        all().remove(&self.0.id());
    }
}

pub use platform::shell;

#[cfg(unix)]
mod platform {
    use std::os::unix::process::CommandExt;
    use std::process::Command;
    use std::sync::Once;

    use rustix::process::{Pid, Signal, kill_process_group};
    use signal_hook::consts::{SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;

    /// Further arguments are those of the script's last command, and never a part of the script.
    pub fn shell(script: &str) -> Command {
        let mut command = Command::new("/bin/sh");
        command.args(["-c", &format!("{script} \"$@\""), "sh"]).process_group(0);
        command
    }

    pub fn kill_group(id: u32) {
        Pid::from_raw(id.cast_signed()).map(|group| kill_process_group(group, Signal::KILL));
    }

    /// A process group of its own does not hear the terminal's Ctrl-C.
    pub fn watch_signals() {
        static WATCHING: Once = Once::new();
        WATCHING.call_once(|| {
            let Ok(mut signals) = Signals::new([SIGINT, SIGTERM]) else { return };
            std::thread::spawn(move || {
                for signal in signals.forever() {
                    // The lock stays taken, so no thread starts another process or reports this one's death.
                    let all = super::all();
                    for (&id, folder) in all.iter() {
                        kill_group(id);
                        _ = std::fs::remove_dir_all(folder);
                    }
                    _ = signal_hook::low_level::emulate_default_handler(signal);
                }
            });
        });
    }
}

#[cfg(not(unix))]
mod platform {
    use std::process::Command;

    pub fn shell(script: &str) -> Command {
        let mut command = Command::new("cmd");
        command.arg("/C").args(script.split_whitespace());
        command
    }

    pub fn kill_group(_: u32) {}

    pub fn watch_signals() {}
}
