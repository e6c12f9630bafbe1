//! A connection to a campaign's file, on a file system with locks or without.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rusqlite::{Connection, ErrorCode, OpenFlags, Transaction};

use super::claim::Claim;
use super::problem::{DESCRIPTION_CUT_OFF, Problem, Stored, ensure};

/// How long to wait for another process to finish reading or writing.
const PATIENCE: Duration = Duration::from_secs(60);
/// How long a reader without locks waits for a commit, and how often it looks.
const COMMIT_PATIENCE: (Duration, Duration) = (Duration::from_secs(5), Duration::from_millis(5));
const READ_ONLY: OpenFlags = OpenFlags::SQLITE_OPEN_READ_ONLY.union(OpenFlags::SQLITE_OPEN_NO_MUTEX);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Read,
    /// Creates the file if there is none.
    Write,
}

/// What keeps other processes from harming, or being harmed by, this one.
enum Protection {
    Locks,
    Claim(Claim),
    /// A reader without locks changes nothing. It waits for a commit to end, but cannot keep one from beginning.
    None {
        saw_writer: bool,
    },
}

pub(super) struct Link {
    /// Comes first, so that it is closed before the claim is given up.
    pub connection: Connection,
    protection: Protection,
    path: PathBuf,
    /// Whether the file is shorter than its header says.
    pub is_cut_off: bool,
}

impl Link {
    /// The rollback journal is kept, since a write-ahead log does not work on a network file system.
    pub fn open(path: &Path, purpose: Purpose) -> Stored<Self> {
        ensure(!path.is_dir(), "it is a folder; name a file")?;
        // Without a folder in front, SQLite takes `:memory:` and `file:…` for something other than files.
        let path = Path::new(".").join(path);
        // A reader too may write, so that SQLite can undo what a killed campaign left half done.
        let mut flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        flags.set(OpenFlags::SQLITE_OPEN_CREATE, purpose == Purpose::Write);
        let connection = Connection::open_with_flags(&path, flags)?;
        let (connection, protection) = if has_locks(&connection)? {
            (connection, Protection::Locks)
        } else {
            without_locks(&path.canonicalize()?, flags, purpose)?
        };
        let mut link = Self { connection, protection, path, is_cut_off: false };
        link.prepare().map_err(|problem| link.explain(problem))?;
        Ok(link)
    }

    fn prepare(&mut self) -> Stored<()> {
        self.connection.busy_timeout(PATIENCE)?;
        if read_header(&self.connection)
            .is_err_and(|error| error.sqlite_error_code() == Some(ErrorCode::DatabaseCorrupt))
        {
            // Whole pages are missing. This setting lets SQLite read those that are left.
            self.connection.execute_batch("PRAGMA writable_schema = ON")?;
            self.is_cut_off = true;
        }
        self.connection.execute_batch("PRAGMA trusted_schema = OFF")?;
        let unchanging = begin_reading(&self.connection)?;
        let settings = self.connection.execute_batch("PRAGMA cache_size = -65536");
        // SQLite does not notice that a part of the last page is missing, and reads zeros.
        self.is_cut_off |= settings.is_ok()
            && self.bytes()? < u64::try_from(self.pragma("page_count")? * self.pragma("page_size")?)?;
        if settings.is_err() && self.is_cut_off {
            return Err(Problem::damage(DESCRIPTION_CUT_OFF));
        }
        drop(unchanging);
        Ok(settings.and_then(|()| self.connection.execute_batch("PRAGMA synchronous = NORMAL"))?)
    }

    pub fn pragma(&self, name: &str) -> Stored<i64> {
        Ok(self.connection.pragma_query_value(None, name, |row| row.get(0))?)
    }

    fn bytes(&self) -> Stored<u64> {
        Ok(self.path.metadata()?.len())
    }

    /// Also what a campaign leaves that is killed before its first commit.
    pub fn is_blank(&self) -> Stored<bool> {
        let _unchanging = begin_reading(&self.connection)?;
        // SQLite takes a file of one byte for an empty one.
        Ok(self.pragma("page_count")? == 0 && self.bytes()? == 0)
    }

    /// Fails if another process has taken this one for dead, and the file over.
    pub fn ensure_claim(&self) -> Stored<()> {
        match &self.protection {
            Protection::Claim(claim) => claim.ensure_held(),
            _ => Ok(()),
        }
    }

    /// What looks like damage may be a writer's work, if no lock has kept that away.
    pub fn disturbance(&self) -> Option<Problem> {
        let Protection::None { saw_writer } = self.protection else { return None };
        (saw_writer || self.path.canonicalize().is_ok_and(|path| Claim::holder(&path).is_some())).then(|| {
            Problem(
                "it is being written, and its file system has no locks; try again, or let that finish".into(),
            )
        })
    }

    pub fn explain(&self, problem: Problem) -> Problem {
        self.disturbance().unwrap_or(problem)
    }
}

/// The file stays as it is until the transaction is dropped. A writer that is in one of its own needs none.
pub(super) fn begin_reading(connection: &Connection) -> Stored<Option<Transaction<'_>>> {
    let transaction = connection.is_autocommit().then(|| connection.unchecked_transaction()).transpose()?;
    let began = Instant::now();
    loop {
        // Without locks, a commit under way looks like that of a killed writer, which a reader may not undo.
        match read_header(connection) {
            Err(error)
                if error.sqlite_error_code() == Some(ErrorCode::ReadOnly)
                    && began.elapsed() < COMMIT_PATIENCE.0 =>
            {
                std::thread::sleep(COMMIT_PATIENCE.1);
            }
            header => return Ok(header.map(|()| transaction)?),
        }
    }
}

fn read_header(connection: &Connection) -> rusqlite::Result<()> {
    connection.query_row("PRAGMA schema_version", (), |_| Ok(()))
}

/// SQLite reports ENOLCK as a busy file and ENOSYS as a failing disk, so only `errno` tells the cause.
fn has_locks(connection: &Connection) -> Stored<bool> {
    connection.busy_timeout(Duration::ZERO)?;
    let Err(error) = read_header(connection) else { return Ok(true) };
    let errno = std::io::Error::last_os_error().raw_os_error();
    let is_refusal =
        matches!(error.sqlite_error_code(), Some(ErrorCode::DatabaseBusy | ErrorCode::SystemIoFailure));
    Ok(!(cfg!(unix) && is_refusal && matches!(errno, Some(libc::ENOLCK | libc::ENOSYS | libc::EOPNOTSUPP))))
}

fn without_locks(path: &Path, flags: OpenFlags, purpose: Purpose) -> Stored<(Connection, Protection)> {
    let claimed = || -> Stored<_> {
        let claim = Claim::take(path)?;
        Ok((Connection::open_with_flags_and_vfs(path, flags, "unix-none")?, Protection::Claim(claim)))
    };
    if purpose == Purpose::Write {
        return claimed();
    }
    let saw_writer = Claim::holder(path).is_some();
    if !saw_writer && beside(path, "-journal").exists() {
        let (connection, _claim) = claimed()?;
        read_header(&connection)?;
    }
    let connection = match path.metadata()?.len() {
        // Even a reader would delete the journal beside an empty file.
        0 => connect_untouched(path)?,
        _ => Connection::open_with_flags_and_vfs(path, READ_ONLY, "unix-none")?,
    };
    Ok((connection, Protection::None { saw_writer }))
}

/// A connection that takes no lock, heeds no journal and writes nothing.
pub(super) fn connect_untouched(path: &Path) -> Stored<Connection> {
    let path = Path::new(".").join(path);
    let escaped: String =
        path.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02X}")).collect();
    let flags = READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    Ok(Connection::open_with_flags(format!("file:{escaped}?immutable=1"), flags)?)
}

/// The path with more at the end of its name.
pub(super) fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
