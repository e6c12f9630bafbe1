//! A look at a file that another computer may be writing.

use std::path::Path;

use super::Database;
use super::link::connect_untouched;

impl Database {
    /// About how many experiments a file holds; `None` if that cannot be told at this moment.
    ///
    /// This takes no lock, writes nothing and checks no row. On a file system whose locks do not reach other
    /// computers, [`Self::open`] would take a running campaign for a killed one, and undo its last writes.
    pub fn glance(path: impl AsRef<Path>) -> Option<u64> {
        let connection = connect_untouched(path.as_ref()).ok()?;
        let query = "SELECT coalesce(sum(experiments), 0) FROM totals";
        connection.query_row(query, (), |row| row.get::<_, i64>(0)).ok()?.try_into().ok()
    }
}
