//! A look at a file that another computer may be writing.

use std::path::Path;

use rusqlite::{Connection, OpenFlags};

use super::Database;

impl Database {
    /// About how many experiments a file holds; `None` if that cannot be told at this moment.
    ///
    /// This takes no lock and writes nothing. On a file system whose locks do not reach other computers,
    /// [`Self::open`] would take a running campaign for a killed one, and undo its last writes.
    pub fn glance(path: impl AsRef<Path>) -> Option<u64> {
        let path = Path::new(".").join(path);
        let escaped: String = path.to_str()?.bytes().map(|byte| format!("%{byte:02X}")).collect();
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
        let connection = Connection::open_with_flags(format!("file:{escaped}?immutable=1"), flags).ok()?;
        let query = "SELECT coalesce(sum(experiments), 0) FROM totals";
        connection.query_row(query, (), |row| row.get::<_, i64>(0)).ok()?.try_into().ok()
    }
}
