//! `X.db.writer`: keeps a second writer away where the file system has no locks.
//!
//! Unlike a lock, the file outlives a process that is killed. So it names the process, which its own computer can
//! look up, and holds a counter that keeps rising, which other computers can watch.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use super::link::beside;
use super::problem::{Problem, Stored, ensure};

const SUFFIX: &str = ".writer";
const BEAT: Duration = Duration::from_millis(500);
/// A writer whose counter stands still for this long is dead.
const SILENCE: Duration = Duration::from_secs(10);
/// A claim this old need not be watched, even if the computers' clocks differ.
const LONG_AGO: Duration = Duration::from_secs(600);

pub(super) struct Claim {
    path: PathBuf,
    /// The file's first line: the process, and the computer on which its number holds.
    owner: String,
    /// Dropping it stops the counter.
    _alive: Sender<()>,
}

impl Claim {
    pub fn take(database: &Path) -> Stored<Self> {
        let path = beside(database, SUFFIX);
        let mut file = File::create_new(&path);
        if file.as_ref().is_err_and(|error| error.kind() == ErrorKind::AlreadyExists) {
            if let Some(process) = Self::holder(database) {
                return Err(Problem(format!(
                    "process {process} is writing it, says {}; let that finish, or give each process its own --shard and --out",
                    path.display()
                )));
            }
            let _ = fs::remove_file(&path);
            file = File::create_new(&path);
        }
        file.and_then(|file| Self::keep(path.clone(), file)).map_err(|error| {
            Problem(format!("its file system has no locks, and {} cannot be made: {error}", path.display()))
        })
    }

    fn keep(path: PathBuf, mut file: File) -> io::Result<Self> {
        let (alive, dropped) = mpsc::channel();
        let claim = Self { path, owner: format!("{} {}\n", std::process::id(), computer()), _alive: alive };
        let owner = claim.owner.clone();
        let mut beat = move |count: u64| {
            file.rewind()?;
            file.write_all(format!("{owner}{count}\n").as_bytes())?;
            file.sync_data()
        };
        beat(0)?;
        let beats = (1..).take_while(move |_| dropped.recv_timeout(BEAT) == Err(RecvTimeoutError::Timeout));
        std::thread::Builder::new().spawn(move || beats.map(beat).for_each(drop))?;
        Ok(claim)
    }

    /// The number of the living process that is writing a database, if any is.
    pub fn holder(database: &Path) -> Option<String> {
        let path = beside(database, SUFFIX);
        let text = fs::read_to_string(&path).ok()?;
        let (process, its_computer) =
            text.lines().next().and_then(|line| line.split_once(' ')).unwrap_or_default();
        let is_alive = if !its_computer.is_empty() && its_computer == computer() {
            is_running(process)
        } else {
            keeps_changing(&path, &text)
        };
        is_alive.then(|| process.escape_debug().to_string())
    }

    pub fn ensure_held(&self) -> Stored<()> {
        ensure(
            fs::read_to_string(&self.path).is_ok_and(|text| text.starts_with(&self.owner)),
            "another process has taken it over, on a file system that has no locks; let that one finish",
        )
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if self.ensure_held().is_ok() {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// The same for all processes that know each other's numbers. Empty without Linux's `/proc`.
fn computer() -> String {
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok();
    let both = boot.zip(fs::read_link("/proc/self/ns/pid").ok());
    both.map(|(boot, container)| format!("{} {}", boot.trim(), container.display())).unwrap_or_default()
}

/// A process that has died keeps its entry, with the state Z, until its parent asks after it.
fn is_running(process: &str) -> bool {
    let status = process.parse::<u32>().map(|process| fs::read_to_string(format!("/proc/{process}/stat")));
    matches!(status, Ok(Ok(status)) if status.rsplit_once(") ").is_some_and(|(_, rest)| !rest.starts_with('Z')))
}

fn keeps_changing(path: &Path, text: &str) -> bool {
    let age = path.metadata().and_then(|file| file.modified()).ok().and_then(|time| time.elapsed().ok());
    let began = Instant::now();
    while age.is_none_or(|age| age < LONG_AGO) && began.elapsed() < SILENCE {
        std::thread::sleep(BEAT / 5);
        match fs::read_to_string(path) {
            Ok(later) if later == text => {}
            later => return later.is_ok(),
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_living_writer_shows_to_its_own_computer_and_to_others() {
        let folder = tempfile::tempdir().unwrap();
        let (database, file) = (folder.path().join("a.db"), folder.path().join("a.db.writer"));
        let claim = Claim::take(&database).ok().unwrap();
        assert!(Claim::take(&database).is_err_and(|problem| problem.0.contains("is writing it")));
        assert!(keeps_changing(&file, &fs::read_to_string(&file).unwrap()));
        drop(claim);
        assert!(!file.exists());
    }

    #[test]
    fn a_writer_that_was_taken_for_dead_notices() {
        let folder = tempfile::tempdir().unwrap();
        let (database, file) = (folder.path().join("a.db"), folder.path().join("a.db.writer"));
        let elsewhere = || {
            let mut other = File::create_new(&file).unwrap();
            other.write_all(b"1 another computer\n7\n").unwrap();
            other.set_modified(std::time::SystemTime::now() - 2 * LONG_AGO).unwrap();
        };
        elsewhere();
        let claim = Claim::take(&database).ok().unwrap();
        assert!(claim.ensure_held().is_ok());
        fs::remove_file(&file).unwrap();
        elsewhere();
        assert!(claim.ensure_held().is_err());
        drop(claim);
        assert!(file.exists());
    }
}
